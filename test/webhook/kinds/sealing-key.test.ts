import { beforeEach, describe, expect, it } from 'vitest';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';
import { backedUp, decapsulation, encapsulation, keyPair, refusalOf } from '../../support/resources.ts';
import { sealedSecret, sealingKey, valuesOf, withSpec } from '../../support/sealed-secrets.ts';

const CIPHERTEXT = { ciphertext: '00'.repeat(1088) };
let cluster, key;

const rotate = async (spec) => (await cluster.apply(sealingKey('sealing', spec))).object;

beforeEach(async () => {
  cluster = new MemoryCluster();
  key = await rotate({});
});

describe('a sealing key does nothing else', () => {
  it.each([
    ['decapsulating', decapsulation('stolen', 'sealing', CIPHERTEXT)],
    ['encapsulating', encapsulation('sent', 'sealing')],
    ['recording a ciphertext', encapsulation('sent', 'sealing', CIPHERTEXT)],
    ['an import', keyPair('copy', { importFrom: { name: 'sealing' } })],
    ['an import of one entry', keyPair('copy', { importFrom: { name: 'sealing', key: 'private_key' } })],
    ['a Pod that encapsulates', pod({ encapsulate: 'sealing' })],
    ['a Pod that publishes', pod({ encapsulate: 'sealing', publish: 'true' })],
    ['a Pod that follows peers', pod({ decapsulate: 'sealing', peers: 'true' })],
    ['a Pod that only decrypts', pod({ decapsulate: 'sealing' })],
  ])('such as %s', async (_, object) => {
    const writes = cluster.writes.length;
    expect(await refusalOf(cluster.apply(object))).toContain('sealing key');
    expect(cluster.writes).toHaveLength(writes);
  });

  it('not even for a resource that was waiting for its name', async () => {
    await cluster.apply(decapsulation('early', 'late', CIPHERTEXT));
    await cluster.apply(sealingKey('late'));
    expect(cluster.get('QuantumDecapsulateSecret', 'early').status.error).toContain('sealing key');
    expect(cluster.get('Secret', 'early')).toBeUndefined();
  });

  it.each([{}, { sealing: false }, { revision: 2 }])('and cannot become ordinary with %j', async (spec) => {
    expect(await refusalOf(cluster.apply(keyPair('sealing', spec)))).toContain('sealing key');
    cluster.remove('QuantumKEMKeyPair', 'sealing');
    expect(await refusalOf(cluster.apply(keyPair('sealing', spec)))).toContain('sealing key');
  });
});

describe('an ordinary key', () => {
  beforeEach(() => cluster.apply(keyPair('ordinary')));

  it('cannot become a sealing key, which every namespace may use', async () => {
    expect(await refusalOf(cluster.apply(sealingKey('ordinary', { revision: 2 })))).toContain('sealing key');
    const imported = sealingKey('copy', { importFrom: { name: 'ordinary' } });
    expect(await refusalOf(cluster.apply(imported))).toContain('sealing key');
    cluster.remove('QuantumKEMKeyPair', 'ordinary');
    expect(await refusalOf(cluster.apply(sealingKey('ordinary')))).toContain('sealing key');
  });

  it("opens nothing when its Secret is put in the place of a sealing key's", async () => {
    const object = await sealedSecret('db', cluster.get('QuantumKEMKeyPair', 'ordinary'), { a: 'x' });
    const { metadata, ...rest } = backedUp(cluster.get('Secret', 'ordinary'));
    const annotations = { ...metadata.annotations, 'qubessec.io/owner': 'QuantumKEMKeyPair/sealing' };
    cluster.store({ ...rest, metadata: { ...metadata, name: 'sealing', annotations } });
    const { object: stored } = await cluster.apply(withSpec(object, { privateKeyRef: { name: 'sealing' } }));
    expect([stored.status.status, cluster.get('Secret', 'db')]).toEqual(['Pending', undefined]);
  });

  it('is the same with sealing: false', async () => {
    const before = cluster.get('Secret', 'ordinary');
    await cluster.apply(keyPair('ordinary', { sealing: false }));
    expect(cluster.get('Secret', 'ordinary')).toEqual(before);
  });
});

it('a public key alone cannot be a sealing key', async () => {
  const outside = resource('QuantumKEMKeyPair', 'outside', { publicKey: key.status.publicKey, sealing: true });
  expect(await refusalOf(cluster.apply(outside))).toContain('spec.sealing: cannot be used with publicKey');
});

describe('after rotations', () => {
  it('one backed-up Secret opens the values of every revision, with no revision in the manifest', async () => {
    const encryptedData = {};
    for (let revision = 1; revision <= 11; revision++) {
      const { spec } = await sealedSecret('db', await rotate({ revision }), { [`v${revision}`]: 'x' });
      Object.assign(encryptedData, spec.encryptedData);
    }
    const backup = backedUp(cluster.get('Secret', 'sealing'));
    cluster = new MemoryCluster();
    cluster.store(backup);
    await cluster.apply(withSpec(await sealedSecret('db', key, {}), { encryptedData }));
    expect((await rotate({})).status.revision).toBe(11);
    expect(Object.keys(valuesOf(cluster.get('Secret', 'db')))).toHaveLength(11);
    expect(cluster.get('QuantumSealedSecret', 'db').status.dependsOn).toHaveLength(11);
  });

  it('a revision is retired only once no sealed secret needs it, and then opens nothing', async () => {
    const here = await sealedSecret('db', key, { a: 'x' });
    await cluster.apply(here);
    await cluster.apply(await sealedSecret('hidden', key, { a: 'x' }, { serviceAccounts: ['a'] }, { namespace: 'b' }));
    const current = await rotate({ revision: 2 });
    const retire = () => rotate({ revision: 2, oldestRevision: 2 });
    expect(await refusalOf(retire())).toContain('QuantumSealedSecret "db", 1 resource in another namespace');

    await cluster.apply(await sealedSecret('db', current, { a: 'x' }));
    cluster.remove('QuantumSealedSecret', 'hidden', 'b');
    await retire();
    expect((await cluster.apply(here)).object.status.status).toBe('Pending');
  });

  it('a revision is also kept for a sealed secret that is waiting for something else', async () => {
    const { object: other } = await cluster.apply(sealingKey('other'));
    const { spec } = await sealedSecret('db', other, { foreign: 'x' });
    const waiting = await sealedSecret('db', key, { a: 'x' }, { encryptedData: spec.encryptedData });
    expect((await cluster.apply(waiting)).object.status.status).toBe('Pending');
    expect(await refusalOf(rotate({ revision: 2, oldestRevision: 2 }))).toContain('QuantumSealedSecret "db"');
  });
});
