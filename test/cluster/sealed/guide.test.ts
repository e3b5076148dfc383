// Runs the guide's own commands, with the test's namespaces in place of the guide's.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
import { refusalOf } from '../../support/resources.ts';
import { sealedSecret, valuesOf } from '../../support/sealed-secrets.ts';
import { ROOT, afterwards, api, freshNamespace, kubectl, qubessec, tryRun, waitFor } from '../support/index.ts';

const GUIDE = readFileSync(join(ROOT, 'docs/guides/sealed-secrets.md'), 'utf8');
const KIND = 'QuantumSealedSecret';
const KEY = 'QuantumKEMKeyPair';
const ROTATIONS = 10;

let keys, shop, folder;
/** For each revision of the key: its fingerprint, and a value that was sealed for it. */
const sealed = [];

function blockOf(heading, language, index = 0) {
  const section = GUIDE.split(`\n## ${heading}\n`)[1];
  const block = section.split(`\`\`\`${language}\n`)[index + 1].split('```')[0];
  return block.replace(/(-n |namespace: |qkkp\/)keys/g, `$1${keys}`).replaceAll('-n shop', `-n ${shop}`);
}

async function run(script) {
  const command = `qubessec() { "${process.execPath}" "${join(ROOT, 'dist/qubessec.js')}" "$@"; }`;
  const { code, stderr } = await tryRun('sh', ['-ec', `cd "$0"\n${command}\n${script}`, folder]);
  expect(code, stderr).toBe(0);
}

const follow = (heading, index) => run(blockOf(heading, 'sh', index));
const dbHolds = (values) =>
  waitFor('the Secret', async () => expect(valuesOf(await api.get('Secret', shop, 'db'))).toEqual(values) ?? true);
const applyGit = () => kubectl(['apply', '-f', '-'], { input: sealed.map(({ manifest }) => manifest) });
const statuses = () =>
  Promise.all(sealed.map(async ({ manifest }) => (await api.get(KIND, shop, manifest.metadata.name)).status));

async function expectAllOpen() {
  await waitFor('every sealed secret', async () => {
    expect((await statuses()).map(({ status, error }) => error ?? status)).toEqual(sealed.map(() => 'Success'));
    return true;
  });
  for (const { manifest, values } of sealed) {
    expect(valuesOf(await api.get('Secret', shop, manifest.metadata.name))).toEqual(values);
  }
  const { status } = await api.get(KEY, keys, 'sealing');
  expect(status).toMatchObject({ revision: ROTATIONS + 1, fingerprint: sealed.at(-1).fingerprint });
}

beforeAll(async () => {
  // Running the CLI once builds it.
  [keys, shop] = await Promise.all([freshNamespace(), freshNamespace(), qubessec(['--version'])]);
  folder = mkdtempSync(join(tmpdir(), 'qubessec-guide-'));
  afterwards(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'sealing-key.yaml'), blockOf('Create a sealing key', 'yaml'));
  await run('kubectl apply -f sealing-key.yaml');
  await follow('Create a sealing key', 1);

  // The rotations happen in the cluster alone, so the manifest in Git has no revision.
  for (let revision = 1; revision <= ROTATIONS + 1; revision++) {
    const key = await api.patch(KEY, keys, 'sealing', { spec: { revision } });
    const values = { password: randomBytes(16).toString('hex') };
    const manifest = await sealedSecret(`db-${revision}`, key, values, {}, { namespace: shop });
    sealed.push({ manifest, values, fingerprint: key.status.fingerprint });
  }
  const isSettled = ({ metadata }) => !metadata.annotations['qubessec.io/unsettled'];
  await waitFor('the last rotation', async () => isSettled(await api.get(KEY, keys, 'sealing')));
  await follow('Back up the key');
});

beforeEach(async () => {
  for (const namespace of [shop, keys]) await kubectl(['-n', namespace, 'delete', 'qss,qkkp', '--all', '--wait=false']);
  for (const namespace of [shop, keys]) await api.remove('Secret', namespace);
});

it('seals a Secret, changes a value, and makes a deleted Secret again', async () => {
  await follow('Rebuild a cluster');
  await follow('Seal a Secret');
  await dbHolds({ password: 's3cr3t' });
  // There is no terminal to type at.
  await run(blockOf('Change a value', 'sh').replace('--prompt password', '--from-literal password=changed'));
  await dbHolds({ password: 'changed' });
  await api.remove('Secret', shop, 'db');
  await follow('Change a value', 1);
  await dbHolds({ password: 'changed' });
});

it('takes over a Secret with its values', async () => {
  await follow('Rebuild a cluster');
  const { metadata } = await api.create(plainSecret('db', { password: 'inherited' }, shop));
  // This cluster has no Sealed Secrets.
  await run(blockOf('Move from Sealed Secrets', 'sh').replace(/.*delete sealedsecret.*/, ''));
  const secret = await waitFor('the takeover', async () => {
    const found = await api.get('Secret', shop, 'db');
    return found.metadata.ownerReferences?.[0].kind === KIND && found;
  });
  expect([secret.metadata.uid, valuesOf(secret)]).toEqual([metadata.uid, { password: 'inherited' }]);
});

it('opens everything from one backed-up Secret and then Git, after ten rotations', async () => {
  await follow('Rebuild a cluster');
  await applyGit();
  await expectAllOpen();

  const retire = api.patch(KEY, keys, 'sealing', { spec: { oldestRevision: 4 } });
  expect(await refusalOf(retire)).toContain('3 in other namespaces');
});

it('keeps the values Pending when Git comes first, until the right key is back', async () => {
  await run('kubectl apply -f sealing-key.yaml');
  await applyGit();
  for (const { manifest, fingerprint } of sealed) {
    const { status } = await api.get(KIND, shop, manifest.metadata.name);
    expect(status).toMatchObject({ status: 'Pending', error: expect.stringContaining(fingerprint) });
  }
  expect(await api.list('Secret', shop)).toEqual([]);

  await follow('Seal a Secret');

  await follow('Recover when Git came first');
  await expectAllOpen();
  await follow('Recover when Git came first', 1);
  expect((await api.get(KIND, shop, 'db')).status.status).toBe('Success');
});

it('makes no new key if the manifest has a fingerprint, even that of the first revision', async () => {
  const metadata = blockOf('Avoid a new key by accident', 'yaml').replace(/"\w{10}"/, `"${sealed[0].fingerprint}"`);
  const manifest = blockOf('Create a sealing key', 'yaml').replace(/^metadata: .*\n/m, metadata);
  await kubectl(['apply', '-f', '-'], { input: manifest });
  await applyGit();
  expect((await api.get(KEY, keys, 'sealing')).status.status).toBe('Pending');
  expect(await api.list('Secret', keys)).toEqual([]);

  await run('kubectl create -f sealing-backup.yaml');
  await expectAllOpen();
  await kubectl(['apply', '-f', '-'], { input: manifest });
  await expectAllOpen();
});
