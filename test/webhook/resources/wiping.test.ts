import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { WipeList } from '../../../webhook/admission/resource-context.ts';
import { plainSecret } from '../../support/memory-cluster.ts';
import { clusterWithKeys, pod } from '../../support/pods.ts';
import { certificate, decapsulation, derivedKey, keyPair, signing } from '../../support/resources.ts';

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

function expectWiped(privateKeys) {
  const buffers = entries.calls.flatMap(([each]) => [...each.values()]);
  expect(buffers.length).toBeGreaterThan(0);
  expect(buffers.filter((bytes) => !isZero(bytes)).length).toBe(0);
  expect(keys.calls.length).toBeGreaterThanOrEqual(privateKeys);
  expect(keys.calls.filter(([key]) => !isZero(key.raw)).length).toBe(0);
}
