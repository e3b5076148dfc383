import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { WipeList } from '../../../webhook/admission/resource-context.ts';
import { plainSecret } from '../../support/memory-cluster.ts';
import { ask, identityCA, newKey, runningPod } from '../../support/pod-requests.ts';
import { clusterWithKeys, pod } from '../../support/pods.ts';
import { certificate, decapsulation, derivedKey, keyPair, signing } from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';

let cluster, keys, entries;
const isZero = (bytes) => bytes.every((byte) => byte === 0);

beforeEach(async () => {
  cluster = await clusterWithKeys();
  await cluster.apply(plainSecret('notes', { message: 'hello' }));
  await cluster.apply(certificate('root', { certType: 'ca' }));
  [keys, entries] = ['addKey', 'addEntries'].map((method) => vi.spyOn(WipeList.prototype, method).mock);
});

afterEach(() => vi.restoreAllMocks());

const opening = (spec) => decapsulation('new', 'ledger', { ciphertextRef: { name: 'sender' }, ...spec });

it.each([
  ['makes a key pair', keyPair('new'), 'admitted', 0],
  ['decapsulates', opening(), 'admitted', 1],
  ['derives', derivedKey('new', 'sender'), 'admitted', 0],
  ['signs', signing('new', 'signer', 'notes'), 'admitted', 1],
  ['issues a leaf', certificate('new', { parentCARef: { name: 'root' } }), 'admitted', 1],
  ['is refused', opening({ algorithm: 'X-Wing' }), 'refused', 1],
  ['admits a verifying Pod', pod({ verify: 'signer' }), 'admitted', 0],
])('a request that %s leaves its key material overwritten', async (_, object, outcome, privateKeys) => {
  const sent = cluster.send(object).then(() => 'admitted');
  expect(await sent.catch(() => 'refused')).toBe(outcome);
  expectWiped(privateKeys);
});

it('so does a request that fails while it writes the Secret', async () => {
  cluster.cluster.createSecret = () => Promise.reject(new Error('The API server is down.'));
  await expect(cluster.send(opening())).rejects.toThrow('is down');
  expectWiped(1);
});

it('so do a sealed secret and the follow-up of its edit', async () => {
  const { object: key } = await cluster.apply(sealingKey('sealing'));
  for (const password of ['first', 'second']) await cluster.apply(await sealedSecret('db', key, { password }));
  expect(String(cluster.entries('db').password)).toBe('second');
  expectWiped(3);
});

it("so does a Pod's request for an identity", async () => {
  await cluster.apply(identityCA());
  const { publicKey } = await newKey('ML-DSA-44', 'signature');
  const identity = { caRef: { namespace: 'keys', name: 'workloads' } };
  const before = keys.calls.length;
  await ask(cluster, runningPod(cluster), { identity, publicKey });
  expectWiped(before + 1);
});

function expectWiped(privateKeys) {
  const buffers = entries.calls.flatMap(([each]) => [...each.values()]);
  expect(buffers.length).toBeGreaterThan(0);
  expect(buffers.filter((bytes) => !isZero(bytes)).length).toBe(0);
  expect(keys.calls.length).toBeGreaterThanOrEqual(privateKeys);
  expect(keys.calls.filter(([key]) => !isZero(key.raw)).length).toBe(0);
}
