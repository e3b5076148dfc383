import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import {
  afterwards,
  api,
  bindRole,
  freshNamespace,
  isAllowed,
  kubectl,
  secretData,
  tryQubessec,
  waitFor,
} from '../support/index.ts';

let namespace;
let folder;

beforeEach(async () => {
  namespace = await freshNamespace();
  folder = mkdtempSync(join(tmpdir(), 'qubessec-test-'));
  afterwards(() => rmSync(folder, { recursive: true }));
});

const run = (line, input = '') => tryQubessec([...line.split(' '), '-n', namespace], { input });

async function ok(line, input) {
  const result = await run(line, input);
  expect({ code: result.code, stderr: result.stderr }).toEqual({ code: 0, stderr: '' });
  return result;
}

const apply = (kind, name, spec) => api.apply({ kind, metadata: { name, namespace }, spec });

/** A kubeconfig for a service account with the role `view`, which covers our resources and no Secret. */
async function viewerKubeconfig() {
  const user = `system:serviceaccount:${namespace}:viewer`;
  await kubectl(['create', 'serviceaccount', 'viewer', '-n', namespace]);
  await bindRole(namespace, 'view', user);
  const access = { verb: 'get', group: 'qubessec.io', resource: 'quantumkemkeypairs', namespace };
  await waitFor('the role to apply', () => isAllowed(user, access));

  const config = JSON.parse(await kubectl(['config', 'view', '--minify', '--flatten', '-o', 'json']));
  config.users[0].user = { token: (await kubectl(['create', 'token', 'viewer', '-n', namespace])).trim() };
  writeFileSync(join(folder, 'kubeconfig'), JSON.stringify(config));
  return join(folder, 'kubeconfig');
}

test('a file and a ciphertext for the first revision still open after two rotations', async () => {
  await apply('QuantumKEMKeyPair', 'orders', { algorithm: 'X-Wing' });
  await apply('QuantumEncapsulateSecret', 'session', { publicKeyRef: { name: 'orders' } });
  await apply('QuantumDerivedKey', 'derived', { sharedSecretRef: { name: 'session' } });
  const { stdout: old } = await ok('encrypt -k qkkp/orders --armor', 'hello');
  await apply('QuantumKEMKeyPair', 'orders', { algorithm: 'X-Wing', revision: 2 });
  const { status } = await apply('QuantumKEMKeyPair', 'orders', { algorithm: 'X-Wing', revision: 3 });
  writeFileSync(join(folder, 'saved.yaml'), await kubectl(['get', 'secret/orders', '-n', namespace, '-o', 'yaml']));

  for (const key of ['qkkp/orders', 'secret/orders', join(folder, 'saved.yaml')]) {
    expect((await ok(`decrypt -k ${key}`, old)).stdout).toBe('hello');
  }
  expect((await ok('convert qkkp/orders')).stdout).toBe(status.publicKey);
  expect(JSON.parse((await ok('inspect qkkp/orders -o json')).stdout)).toMatchObject([
    { fingerprint: status.fingerprint },
    { revision: 'kept' },
    { revision: 'kept' },
  ]);
  const { shared_secret: secret } = await secretData(namespace, 'session');
  expect((await ok('decapsulate qes/session -k qkkp/orders')).bytes).toEqual(secret);
  expect((await ok('derive qes/session')).bytes).toEqual((await secretData(namespace, 'derived')).key);
});

test("signs with a key pair and a certificate, and verifies the webhook's signature after a rotation", async () => {
  await apply('QuantumSignatureKeyPair', 'release', { algorithm: 'ML-DSA-44' });
  await apply('QuantumCertificate', 'api', { algorithm: 'ML-DSA-44', certType: 'self-signed', commonName: 'api' });
  await api.create({ kind: 'Secret', metadata: { name: 'note', namespace }, stringData: { message: 'hello' } });
  const signing = { privateKeyRef: { name: 'release' }, messageRef: { name: 'note' }, signatureKey: 'note.sig' };
  await apply('QuantumSignMessage', 'signed', signing);
  await apply('QuantumSignatureKeyPair', 'release', { algorithm: 'ML-DSA-44', revision: 2 });

  for (const signature of ['qsm/signed', 'secret/signed/note.sig']) {
    expect((await ok(`verify -k qskp/release -s ${signature}`, 'hello')).stdout).toContain('not the current revision');
  }
  for (const key of ['qskp/release', 'qc/api']) {
    const signature = join(folder, 'signature');
    await ok(`sign -k ${key} --out ${signature} --force`, 'hello');
    expect(JSON.parse((await ok(`verify -k ${key} -s ${signature} -o json`, 'hello')).stdout).current).toBe(true);
  }
});

test('someone who may not read Secrets can encrypt, and cannot decrypt', async () => {
  await apply('QuantumKEMKeyPair', 'orders', { algorithm: 'ML-KEM-768' });
  const asViewer = `--kubeconfig ${await viewerKubeconfig()}`;

  const { stdout: file } = await ok(`encrypt -k qkkp/orders --armor ${asViewer}`, 'hello');
  expect((await ok(`inspect qkkp/orders ${asViewer}`)).stdout).toContain('ML-KEM-768');
  expect(await run(`decrypt -k qkkp/orders ${asViewer}`, file)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cannot get resource "secrets"'),
  });
});

test('says when a name is absent, is still waiting, or has no private key', async () => {
  await apply('QuantumEncapsulateSecret', 'waiting', { publicKeyRef: { name: 'absent' } });
  const { publicKey } = JSON.parse((await tryQubessec(['keygen', '--out', '-', '-o', 'json'])).stdout);
  await apply('QuantumKEMKeyPair', 'partner', { publicKey });

  expect((await run('inspect qkkp/absent')).stderr).toContain(
    `no QuantumKEMKeyPair "absent" in namespace "${namespace}"`,
  );
  expect((await run('derive qes/waiting')).stderr).toContain('QuantumEncapsulateSecret "waiting" is Pending');
  const { stdout: file } = await ok('encrypt -k qkkp/partner --armor', 'hello');
  expect((await run('decrypt -k qkkp/partner', file)).stderr).toContain('has no Secret, so there is no private key');
});
