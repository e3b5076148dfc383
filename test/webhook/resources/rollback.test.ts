import { beforeEach, describe, expect, it } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { ADMIN, MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { backedUp, keyPair, refusalOf } from '../../support/resources.ts';

const KIND = 'QuantumKEMKeyPair';
const REPLACE = { fieldManager: 'kubectl-replace' };
let cluster, first, second;
const stored = () => cluster.get(KIND, 'ledger');
const apply = (spec, options) => cluster.apply(keyPair('ledger', spec), ADMIN, options);
const keys = () => [stored().status.publicKey, cluster.entries('ledger').public_key.toString()];

beforeEach(async () => {
  cluster = new MemoryCluster();
  first = (await apply({})).object.status.publicKey;
  second = (await apply({ revision: 2 })).object.status.publicKey;
});

describe('a spec without revision', () => {
  it('keeps the current key on kubectl replace, and on every change after that', async () => {
    await apply({}, REPLACE);
    await apply({ secretTemplate: { labels: { team: 'a' } } });
    expect([...keys(), stored().status.revision, stored().spec.revision]).toEqual([second, second, 2, undefined]);
    expect(await refusalOf(apply({ algorithm: 'ML-KEM-512' }))).toContain('set spec.revision to 3');
  });

  it('keeps the current key when the resource is created anew', async () => {
    cluster.remove(KIND, 'ledger');
    expect((await apply({})).warnings).toEqual([expect.stringContaining("takes its Secret's revision 2")]);
    expect(keys()).toEqual([second, second]);
  });

  it('keeps the current key when it is restored before its Secret', async () => {
    await apply({}, REPLACE);
    const backup = [stored(), cluster.get('Secret', 'ledger')].map(backedUp);
    cluster = new MemoryCluster();
    for (const object of backup) await cluster.apply(object);
    await cluster.advance(1000);
    expect([...keys(), stored().status.revision]).toEqual([second, second, 2]);
  });

  it('is refused if the current key was made from other inputs, though the first one fits', async () => {
    await apply({ revision: 3, algorithm: 'ML-KEM-512' });
    expect(await refusalOf(apply({}, REPLACE))).toContain('revision 3 was made from it');
    cluster.remove(KIND, 'ledger');
    expect(await refusalOf(apply({}))).toContain('holds a revision 3 that was made from other inputs');
  });

  it('rolls back on any other update', async () => {
    expect((await apply({})).warnings).toEqual([
      expect.stringMatching(/removing the field rolls back from revision 2/),
    ]);
    expect(keys()).toEqual([first, first]);
  });

  it('does not bring back an earlier registered public key on kubectl replace', async () => {
    const outside = (spec) => resource(KIND, 'outside', spec);
    await cluster.apply(outside({ publicKey: first }));
    await cluster.apply(outside({ publicKey: second, revision: 2 }));
    expect(await refusalOf(cluster.apply(outside({ publicKey: first }), ADMIN, REPLACE))).toContain('cannot change');
    expect((await cluster.apply(outside({ publicKey: first }))).warnings).toEqual([
      expect.stringContaining('rolls back'),
    ]);
  });
});

describe('a rollback', () => {
  it('warns, also when it comes with a resource that is created anew', async () => {
    cluster.remove(KIND, 'ledger');
    const warning = /rolls back from revision 2 to the kept revision 1.*set it to 2/;
    expect((await apply({ revision: 1 })).warnings).toEqual([expect.stringMatching(warning)]);
    expect((await apply({ revision: 1 })).warnings).toEqual([]);
  });

  it('is judged by policy, on the algorithm that was picked for it', async () => {
    const picked = (spec) => cluster.apply(resource(KIND, 'picked', spec));
    await picked({ securityLevel: 1, mode: 'pq-only' });
    await picked({ securityLevel: 5, revision: 2 });
    await cluster.apply(resource('QuantumPolicy', 'strict', { minSecurityLevel: 5 }, { namespace: undefined }));
    const before = cluster.get('Secret', 'picked');
    expect(await refusalOf(picked({ securityLevel: 1, mode: 'pq-only' }))).toMatch(/minSecurityLevel.*ML-KEM-512/);
    expect(cluster.get('Secret', 'picked')).toEqual(before);
  });
});

it.each([{ revision: 1 }, { revision: 3 }, { revision: 2, oldestRevision: 2 }])(
  'an immutable Secret refuses %j',
  async (spec) => {
    const frozen = cluster.store({ ...cluster.get('Secret', 'ledger'), immutable: true });
    expect(await refusalOf(apply(spec))).toContain('is marked immutable');
    expect(cluster.get('Secret', 'ledger')).toEqual(frozen);
    expect((await apply({ revision: 2 })).object.status.status).toBe('Success');
  },
);

describe('a resource with deletionPolicy Delete whose Secret is damaged', () => {
  const secret = () => cluster.get('Secret', 'ledger');
  const deletable = { revision: 3, deletionPolicy: 'Delete' };
  const annotated = (annotations) => ({ ...secret(), metadata: { ...secret().metadata, annotations } });
  let backup;
  const DAMAGE = {
    'an older backup': () => ({ ...annotated(backup.metadata.annotations), data: backup.data }),
    'an edit': () => ({ ...secret(), data: { ...secret().data, private_key: 'AAAA' } }),
    'the loss of its annotations': () => annotated({}),
  };
  beforeEach(async () => {
    backup = secret();
    await apply(deletable);
    expect(secret().metadata.ownerReferences).toHaveLength(1);
  });

  it.each(Object.keys(DAMAGE))('by %s takes Retain, whether or not it has noticed', async (damage) => {
    const [healthy, damaged] = [stored(), DAMAGE[damage]()];
    for (const hasNoticed of [false, true]) {
      cluster.store(healthy);
      cluster.store(damaged);
      if (hasNoticed) expect((await apply(deletable)).object.status.status).toBe('Failed');
      expect((await apply({ revision: 3, deletionPolicy: 'Retain' })).object.status.status).toBe('Failed');
      expect(secret().metadata).not.toHaveProperty('ownerReferences');
    }
  });

  it('takes a revision that the Secret holds, and is told to set Retain before any deletion', async () => {
    cluster.store(DAMAGE['an older backup']());
    expect((await apply(deletable)).object.status.error).toMatch(
      /\(2, 1\) in spec.revision, or set deletionPolicy to Retain/,
    );
    await apply({ ...deletable, revision: 2 });
    expect(keys()).toEqual([second, second]);
    expect(stored().metadata.annotations[ANNOTATION.fingerprint]).toBe(stored().status.fingerprint);
  });

  it('keeps its owner reference when the change to Retain is refused for another mistake', async () => {
    const mistaken = keyPair('ledger', { revision: 3, deletionPolicy: 'Retain' }, { labels: { team: 'not valid' } });
    expect(await refusalOf(cluster.apply(mistaken))).toContain('metadata.labels');
    expect(secret().metadata.ownerReferences).toHaveLength(1);
  });
});

describe('a change that asks for no other key', () => {
  it('keeps it through a rename, by the command in the refusal', async () => {
    const renamed = keyPair('books', { outputSecretName: 'ledger' });
    const [, key, value] = /annotate secret ledger --overwrite (\S+)=(\S+)/.exec(
      await refusalOf(cluster.apply(renamed)),
    );
    cluster.remove(KIND, 'ledger');
    const secret = cluster.get('Secret', 'ledger');
    secret.metadata.annotations[key] = value;
    cluster.store(secret);
    expect((await cluster.apply(renamed)).object.status.publicKey).toBe(second);
  });

  it.each([
    [KIND, {}],
    [KIND, { securityLevel: 5, mode: 'pq-only' }],
    ['QuantumSignatureKeyPair', { mode: 'pq-only' }],
    ['QuantumCertificate', {}],
  ])('states the algorithm of a %s made from %j, and takes that back', async (kind, spec) => {
    const send = (given) => cluster.apply(resource(kind, 'picked', given));
    const { algorithm, fingerprint } = (await send(spec)).object.status;
    const secret = cluster.get('Secret', 'picked');
    for (const given of [{ algorithm }, spec, { algorithm }]) {
      expect((await send(given)).object.status).toMatchObject({ status: 'Success', fingerprint });
    }
    expect(cluster.get('Secret', 'picked')).toEqual(secret);
    expect(await refusalOf(send({ algorithm: kind === KIND ? 'ML-KEM-512' : 'ML-DSA-44' }))).toContain('cannot change');
    cluster.remove(kind, 'picked');
    expect((await send({ algorithm })).object.status.fingerprint).toBe(fingerprint);
  });

  it('is not the removal of an algorithm that the key was made from', async () => {
    expect(await refusalOf(apply({ revision: 2, algorithm: undefined }))).toContain('made from other inputs');
  });
});
