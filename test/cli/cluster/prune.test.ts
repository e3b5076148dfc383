import { describe, expect, it } from 'vitest';
import { pod } from '../../support/pods.ts';
import { backedUp, certificate, derivedKey, encapsulation, keyPair } from '../../support/resources.ts';
import { sealingKey } from '../../support/sealed-secrets.ts';
import { clusterWith, workload } from './cluster.ts';

const PAIR = 'QuantumKEMKeyPair';
const HOUR_MS = 3_600_000;
const ELSEWHERE = { namespace: 'other' };
const LEDGER = { name: 'ledger', namespace: 'default' };

/** Runs `prune --delete` now and in two hours, and gives the second result. */
async function pruneTwice(cluster, options = {}, names = []) {
  await cluster.prune({ delete: true, ...options }, names);
  await cluster.advance(2 * HOUR_MS);
  return cluster.prune({ delete: true, ...options }, names);
}

async function abandoned(object = keyPair('ledger')) {
  const cluster = await clusterWith(object);
  cluster.remove(object.kind, object.metadata.name);
  return cluster;
}

const stateOf = async (run) => (await run).secrets[0].state;

describe('a key pair that is deleted', () => {
  const users = {
    'a ciphertext': () => encapsulation('user', 'ledger'),
    'a ciphertext in another namespace': () => encapsulation('user', LEDGER, {}, ELSEWHERE),
    'a copy of its public key': ({ status }) => keyPair('user', { publicKey: status.publicKey }, ELSEWHERE),
    'a Pod that only encapsulates': () => pod({ encapsulate: 'default/ledger' }, {}, { name: 'user', ...ELSEWHERE }),
    'a Deployment with no Pods': () => workload('Deployment', 'user', { decapsulate: 'ledger' }),
    'a CronJob in another namespace': () => workload('CronJob', 'user', { encapsulate: 'default/ledger' }, {}, 'other'),
    'a template that mounts its Secret': () =>
      workload(
        'StatefulSet',
        'user',
        {},
        { volumes: [{ name: 'v', projected: { sources: [{ secret: { name: 'ledger' } }] } }] },
      ),
    'an Ingress': () => ({
      kind: 'Ingress',
      metadata: { ...LEDGER, name: 'user' },
      spec: { tls: [{ secretName: 'ledger' }] },
    }),
    'a ServiceAccount': () => ({
      kind: 'ServiceAccount',
      metadata: { ...LEDGER, name: 'user' },
      imagePullSecrets: [{ name: 'ledger' }],
    }),
  };

  it.each(Object.keys(users))('keeps its Secret for as long as there is %s', async (which) => {
    const cluster = await clusterWith(keyPair('ledger'));
    cluster.cluster.allows = async () => true;
    const user = users[which](cluster.get(PAIR, 'ledger'));
    await cluster.add(user);
    cluster.remove(PAIR, 'ledger');
    expect((await pruneTwice(cluster, { force: true }, ['ledger'])).secrets).toMatchObject([
      { state: 'kept', reason: expect.stringMatching(/user" uses it/) },
    ]);

    for (const kind of [user.kind, 'Secret']) cluster.remove(kind, 'user', user.metadata.namespace);
    expect(await stateOf(cluster.prune({ delete: true }))).toBe('deleted');
    expect(cluster.get('Secret', 'ledger')).toBeUndefined();
  });

  it('keeps it for a resource that is Pending', async () => {
    const cluster = await (await abandoned()).add(encapsulation('early', 'ledger'));
    expect(await stateOf(pruneTwice(cluster))).toBe('kept');
  });

  it('keeps it for a deleted ciphertext whose own Secret stays', async () => {
    const cluster = await clusterWith(
      keyPair('ledger'),
      encapsulation('sender', 'ledger'),
      derivedKey('key', 'sender'),
    );
    cluster.remove(PAIR, 'ledger');
    cluster.remove('QuantumEncapsulateSecret', 'sender');
    expect((await pruneTwice(cluster)).secrets.map(({ state }) => state)).toEqual(['kept', 'kept']);
    cluster.remove('QuantumDerivedKey', 'key');
    expect((await pruneTwice(cluster)).secrets.map(({ state }) => state)).toEqual(['deleted', 'deleted', 'deleted']);
  });
});

it('keeps a CA that has a leaf', async () => {
  const cluster = await clusterWith(
    certificate('root', { certType: 'ca' }),
    certificate('leaf', { parentCARef: { name: 'root' } }),
  );
  cluster.remove('QuantumCertificate', 'root');
  expect((await pruneTwice(cluster)).secrets).toMatchObject([
    { state: 'kept', reason: 'QuantumCertificate "leaf" uses it' },
  ]);
});

describe('the age of a Secret', () => {
  it('counts from when it was first seen without its resource, and is at least three minutes', async () => {
    const cluster = await abandoned();
    await cluster.advance(1000 * HOUR_MS);
    expect(await stateOf(cluster.prune({ delete: true, olderThan: 0 }))).toBe('kept');
    await cluster.advance(HOUR_MS - 1);
    expect(await stateOf(cluster.prune({ delete: true }))).toBe('kept');
    await cluster.advance(1);
    expect(await stateOf(cluster.prune())).toBe('unused');
    expect(await stateOf(cluster.prune({ delete: true }))).toBe('deleted');
  });

  it('starts again when the resource has come and gone between two runs', async () => {
    const cluster = await abandoned();
    await cluster.prune();
    await cluster.add(keyPair('ledger'));
    await cluster.advance(1000 * HOUR_MS);
    cluster.remove(PAIR, 'ledger');
    expect(await stateOf(cluster.prune({ delete: true }))).toBe('kept');
  });

  it('leaves no mark on a Secret that has its resource again', async () => {
    const cluster = await abandoned();
    const mark = async () =>
      (await cluster.prune()) && cluster.get('Secret', 'ledger').metadata.annotations['qubessec.io/orphaned'];
    expect(await mark()).toContain('2030-01-01');
    await cluster.add(keyPair('ledger'));
    expect(await mark()).toBeUndefined();
  });
});

describe('what cannot be shown to be unused goes only by name and with --force:', () => {
  const situations = {
    'a sealing key': () => abandoned(sealingKey('ledger')),
    'a copy, or a backup': async () => {
      const cluster = await abandoned();
      const copy = backedUp(cluster.get('Secret', 'ledger'));
      return cluster.add({ ...copy, metadata: { ...copy.metadata, managedFields: [{ manager: 'replicator' }] } });
    },
    'a key that other namespaces may use unseen': async () =>
      Object.assign(await abandoned(), { may: ({ namespace }) => namespace === 'default' }),
    'a key that a CronJob may use unseen': async () =>
      Object.assign(await abandoned(), { may: ({ kind }) => kind !== 'CronJob' }),
  };

  it.each(Object.keys(situations))('%s', async (which) => {
    const cluster = await situations[which]();
    expect(await pruneTwice(cluster)).toMatchObject({
      code: which.endsWith('unseen') ? 1 : 0,
      secrets: [{ state: 'kept', reason: expect.stringContaining('--force') }],
    });
    await pruneTwice(cluster, { force: true }, ['ledger']).catch((error) => expect(error.code).toBe('not_found'));
    expect(cluster.get('Secret', 'ledger')).toBeUndefined();
  });
});

it('fails, and deletes nothing, for a user who may not record the age', async () => {
  const cluster = Object.assign(await abandoned(), { may: ({ verb }) => verb !== 'patch' });
  expect(await pruneTwice(cluster)).toMatchObject({
    code: 1,
    secrets: [{ state: 'kept', reason: expect.stringContaining('patch') }],
  });
});

it('does not take a Secret for an orphan when its kind cannot be listed', async () => {
  const cluster = Object.assign(await clusterWith(keyPair('ledger')), { may: ({ kind }) => kind !== PAIR });
  expect(await pruneTwice(cluster)).toMatchObject({
    secrets: [],
    stderr: expect.stringContaining('quantumkemkeypairs'),
  });
});
