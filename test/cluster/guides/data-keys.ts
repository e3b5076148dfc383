// The guide to data keys must keep a record readable from the first key to the second.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { api, readPodFile, secretData } from '../support/index.ts';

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

export async function dataKeys(reader) {
  const namespace = reader.namespaces.default;
  await reader.followThrough('Share the key');
  const [one, other] = await keysOfReplicas(namespace, 'v1');
  const record = encrypt(one, 'the record');
  expect(decrypt(other, record)).toBe('the record');

  await reader.followThrough('Add a new key');
  const [[, old], [fresh]] = [await keysOfReplicas(namespace, 'v1'), await keysOfReplicas(namespace, 'v2')];
  expect(fresh.equals(old)).toBe(false);
  const again = encrypt(fresh, decrypt(old, record));
  const early = await reader.run('qubessec retire qkkp/ledger --below 2', { fails: true });
  expect(early).toContain(`needed by Deployment ${namespace}/api`);

  await reader.followThrough('Retire the old key');
  for (const key of await keysOfReplicas(namespace, 'v2')) expect(decrypt(key, again)).toBe('the record');
  expect(Object.keys(await secretData(namespace, 'ledger')).sort()).toEqual(['private_key', 'public_key']);
  expect(Object.keys(await secretData(namespace, 'records')).sort()).toEqual(['ciphertext', 'shared_secret']);
}
