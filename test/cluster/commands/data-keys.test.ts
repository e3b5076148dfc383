import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BUSYBOX_IMAGE } from '../harness/images.ts';
import { ROOT } from '../harness/places.ts';
import { api, freshNamespace, qubessec, readPodFile, secretData, tryQubessec, tryRun } from '../support/index.ts';

const GUIDE = readFileSync(join(ROOT, 'docs/guides/data-keys.md'), 'utf8');
const STEPS = [...GUIDE.matchAll(/```sh\n([^`]*)```/g)].map(([, block]) => block);

async function follow(step, namespace) {
  const script = [
    `kubectl() { command kubectl --namespace=${namespace} "$@"; }`,
    `qubessec() { "${process.execPath}" dist/qubessec.js "$@" --namespace=${namespace}; }`,
    step.replace('image: busybox', `image: "${BUSYBOX_IMAGE}"`).replace('rollout status', '$& --timeout=120s'),
  ];
  const { code, stdout, stderr } = await tryRun('sh', ['-e', '-c', script.join('\n')]);
  expect(code, stdout + stderr).toBe(0);
}

async function keysOfReplicas(namespace, folder) {
  const pods = (await api.list('Pod', namespace)).filter(({ metadata }) => !metadata.deletionTimestamp);
  expect(pods).toHaveLength(2);
  return Promise.all(
    pods.map(({ metadata }) => readPodFile(namespace, metadata.name, `/var/run/qubessec/${folder}/key`)),
  );
}

function encrypt(key, text) {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  return { nonce, data: Buffer.concat([cipher.update(text), cipher.final()]), tag: cipher.getAuthTag() };
}

function decrypt(key, { nonce, data, tag }) {
  const decipher = createDecipheriv('aes-256-gcm', key, nonce).setAuthTag(tag);
  return Buffer.concat([decipher.update(data), decipher.final()]).toString();
}

it('the guide to data keys keeps a record readable from the first key to the second', async () => {
  const [share, add, retire, ...others] = STEPS;
  expect(others).toEqual([]);
  const namespace = await freshNamespace();
  // This builds the command.
  await qubessec(['--version']);

  await follow(share, namespace);
  const [writer, reader] = await keysOfReplicas(namespace, 'v1');
  const record = encrypt(writer, 'the record');
  expect(decrypt(reader, record)).toBe('the record');

  await follow(add, namespace);
  const [[, old], [fresh]] = [await keysOfReplicas(namespace, 'v1'), await keysOfReplicas(namespace, 'v2')];
  expect(fresh.equals(old)).toBe(false);
  const again = encrypt(fresh, decrypt(old, record));
  const early = await tryQubessec(['retire', 'qkkp/ledger', '--below', '2', '-n', namespace]);
  expect(early).toMatchObject({ code: 1, stderr: expect.stringContaining(`needed by Deployment ${namespace}/api`) });

  await follow(retire, namespace);
  for (const key of await keysOfReplicas(namespace, 'v2')) expect(decrypt(key, again)).toBe('the record');
  expect(Object.keys(await secretData(namespace, 'ledger')).sort()).toEqual(['private_key', 'public_key']);
  expect(Object.keys(await secretData(namespace, 'records')).sort()).toEqual(['ciphertext', 'shared_secret']);
});
