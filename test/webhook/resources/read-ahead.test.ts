// A referenced resource's Secret is read beside the resource, not after it.
import { expect, it, vi } from 'vitest';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { rotate } from '../../support/pods.ts';
import { decapsulation, encapsulation, exchange, refusalOf } from '../../support/resources.ts';

const second = decapsulation('second', 'ledger', { ciphertextRef: { name: 'sender' } });

async function prepared() {
  const cluster = new MemoryCluster();
  for (const object of exchange()) await cluster.apply(object);
  const getSecret = vi.spyOn(cluster.cluster, 'getSecret');
  const readsOf = (name) => getSecret.mock.calls.filter(([, read]) => read === name).length;
  return { cluster, getSecret, readsOf };
}

it.each([second, encapsulation('second', 'ledger')])('is read once for a $kind', async (object) => {
  const { cluster, readsOf } = await prepared();
  expect((await cluster.apply(object)).object.status.status).toBe('Success');
  expect(readsOf('ledger')).toBe(1);
});

it('is read again if a rotation came between the two reads', async () => {
  const { cluster, getSecret } = await prepared();
  const before = cluster.get('Secret', 'ledger');
  const { object: rotated } = await rotate(cluster, 'QuantumKEMKeyPair', 'ledger');
  getSecret.mockResolvedValueOnce(before);
  const { status } = (await cluster.apply(encapsulation('second', 'ledger'))).object;
  expect(status.status).toBe('Success');
  expect(status.recipient.slice(0, 10)).toBe(rotated.status.fingerprint);
});

it('is read again if the first read failed', async () => {
  const { cluster, getSecret } = await prepared();
  getSecret.mockRejectedValueOnce(new Error('down'));
  const { status } = (await cluster.apply(second)).object;
  expect(status.fingerprint).toBe(cluster.get('QuantumEncapsulateSecret', 'sender').status.fingerprint);
});

it.each([second, encapsulation('second', 'ledger')])(
  'is not read for a user whose $kind is refused',
  async (object) => {
    const { cluster, readsOf } = await prepared();
    expect(await refusalOf(cluster.apply(object, { username: 'ann' }))).toContain('To grant it');
    expect(readsOf('ledger')).toBe(0);
  },
);
