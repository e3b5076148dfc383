import { beforeEach, describe, expect, it } from 'vitest';
import { mutate, validate } from '../../../webhook/admit.ts';
import { ADMIN, MemoryCluster } from '../../support/memory-cluster.ts';
import { keyPair } from '../../support/resources.ts';

describe('the validating webhook', () => {
  let cluster, request;
  const admits = async (given) => (await validate(given, cluster.services)).problems.length === 0;
  const mutated = async (given) => ({ ...given, object: (await mutate(given, cluster.services)).object });

  beforeEach(async () => {
    cluster = new MemoryCluster();
    request = await mutated(cluster.request(keyPair('ledger')));
  });

  it('admits what the mutating webhook returned, whatever labels others add', async () => {
    request.object.metadata.labels = { team: 'a' };
    expect(await admits(request)).toBe(true);
  });

  it.each([
    ['status', ({ object }) => (object.status.publicKey = 'false')],
    ['spec', ({ object }) => (object.spec.revision = 2)],
    ['name', ({ object }) => (object.metadata.name = 'other')],
    ['label of ours', ({ object }) => (object.metadata.labels = { 'qubessec.io/published-to': 'x' })],
    ['namespace', (given) => (given.namespace = 'other')],
    ['user', (given) => (given.user = { username: 'mallory' })],
    ['proof', ({ object }) => delete object.metadata.annotations['qubessec.io/proof']],
    ['time', () => cluster.advance(181_000)],
  ])('refuses it with another %s', async (_what, change) => {
    await change(request);
    expect(await admits(request)).toBe(false);
  });

  it('refuses the result of a dry run, which has no Secret', async () => {
    const dry = await mutated(cluster.request(keyPair('other'), ADMIN, { dryRun: true }));
    expect([await admits(dry), await admits({ ...dry, dryRun: false })]).toEqual([true, false]);
  });

  it('refuses an earlier state of the same resource', async () => {
    const { object: first } = await cluster.apply(keyPair('ledger'));
    await cluster.apply(keyPair('ledger', { revision: 2 }));
    expect(await admits(cluster.request(first))).toBe(false);
  });
});
