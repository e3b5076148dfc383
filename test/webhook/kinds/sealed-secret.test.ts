import { createHash } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { mutate } from '../../../webhook/admit.ts';
import { touch } from '../../../webhook/follow-up/sync-secret.ts';
import { ADMIN, MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import { backedUp, keyPair, refusalOf, signing, signingKey } from '../../support/resources.ts';
import { sealedSecret, sealingKey, valuesOf, withSpec } from '../../support/sealed-secrets.ts';

const KIND = 'QuantumSealedSecret';
const KEYS = { namespace: 'keys' };
const alice = { username: 'alice' };
let cluster, key;

const db = (values = { password: 'hunter2' }, spec = {}, metadata = {}) =>
  sealedSecret('db', key, values, spec, metadata);
const secret = () => cluster.get('Secret', 'db');
const status = () => cluster.get(KIND, 'db').status;
/** Admission alone, as when a later step of the API server refuses the request. */
const admitOnly = (object, user = ADMIN) => mutate(cluster.request(object, user), cluster.services);

async function sync() {
  await touch({ kind: KIND, namespace: 'default', name: 'db' }, cluster.cluster);
  await cluster.followUps.idle();
}

/** The message of a refusal that must leave no trace. */
async function cleanRefusal(object, user) {
  const before = [cluster.writes.length, secret(), cluster.get(KIND, 'db')];
  const message = await refusalOf(cluster.apply(object, user));
  expect([cluster.writes.length, secret(), cluster.get(KIND, 'db')]).toEqual(before);
  return message;
}

beforeEach(async () => {
  cluster = new MemoryCluster();
  ({ object: key } = await cluster.apply(sealingKey('sealing', {}, KEYS)));
});

describe('the Secret', () => {
  it('is there before the resource is stored, and gets its owner only afterwards', async () => {
    const secretTemplate = { labels: { team: 'shop' }, annotations: { note: 'x' } };
    const object = await db({ username: 'app', password: '' }, { type: 'kubernetes.io/basic-auth', secretTemplate });
    await admitOnly(object);
    expect(valuesOf(secret())).toEqual({ username: 'app', password: '' });
    expect(secret()).toMatchObject({ type: 'kubernetes.io/basic-auth', metadata: secretTemplate });
    expect(secret().metadata.ownerReferences).toBeUndefined();

    await cluster.apply(object);
    const { metadata } = cluster.get(KIND, 'db');
    expect(secret().metadata.ownerReferences).toMatchObject([{ kind: KIND, uid: metadata.uid }]);
    expect(metadata.annotations['qubessec.io/unsettled']).toBeUndefined();
    expect(status()).toMatchObject({ status: 'Success', secretName: 'db', algorithm: 'ML-KEM-768' });
    expect(status()).not.toHaveProperty('revision');
  });

  it('is not written by a dry run, nor by applying the same again', async () => {
    const object = await db();
    await cluster.apply(object, ADMIN, { dryRun: true });
    expect(secret()).toBeUndefined();
    await cluster.apply(object);
    const before = [secret(), cluster.get(KIND, 'db')];
    await cluster.apply(object);
    expect([secret(), cluster.get(KIND, 'db')]).toEqual(before);
  });

  it('follows an edit only after the commit, and keeps no earlier entry', async () => {
    await cluster.apply(await db({ old: '1', password: 'a' }, { secretTemplate: { labels: { old: 'x' } } }));
    const before = secret();
    const edited = await db({ password: 'b', new: '2' }, { secretTemplate: { labels: { new: 'y' } } });
    await admitOnly(edited);
    expect(secret()).toEqual(before);
    await cluster.apply(edited);
    expect(valuesOf(secret())).toEqual({ password: 'b', new: '2' });
    expect(secret().metadata.labels).toHaveProperty('new');
    expect(secret().metadata.labels).not.toHaveProperty('old');
  });

  it.each(['family', 'namespace', 'constructor'])('follows an edit of an entry named %s', async (entry) => {
    await cluster.apply(await db({ [entry]: 'a' }));
    const edited = await db({ [entry]: 'b' });
    expect(await cleanRefusal(edited, alice)).toContain('may not update Secret');
    await cluster.apply(edited);
    expect(valuesOf(secret())).toEqual({ [entry]: 'b' });
  });

  it('has the values of the next create at once, if the create that made it was refused', async () => {
    await admitOnly(await db({ password: 'refused' }));
    await admitOnly(await db({ password: 'second' }));
    expect(valuesOf(secret())).toEqual({ password: 'second' });
  });

  it('is left alone by a duplicate create, even on a replica whose cache lags', async () => {
    await cluster.apply(await db());
    cluster.cache.remove({ kind: KIND, namespace: 'default', name: 'db' });
    const duplicate = cluster.apply(await db({ password: 'other' }), ADMIN, { create: true });
    expect(await refusalOf(duplicate)).toContain('already exists');
    expect(valuesOf(secret())).toEqual({ password: 'hunter2' });
  });

  it('loses its owner as soon as Retain is admitted, and then keeps its values until a create is stored', async () => {
    const object = await db();
    await cluster.apply(object);
    await admitOnly(withSpec(object, { deletionPolicy: 'Retain' }));
    expect(secret().metadata.ownerReferences).toBeUndefined();

    cluster.remove(KIND, 'db');
    const next = await db({ password: 'next' });
    await admitOnly(next);
    expect(valuesOf(secret())).toEqual({ password: 'hunter2' });
    await cluster.apply(next);
    expect(valuesOf(secret())).toEqual({ password: 'next' });
  });

  it('is made anew once the garbage collector has taken that of a deleted resource', async () => {
    await cluster.apply(await db());
    cluster.remove(KIND, 'db');
    await cluster.apply(await db({ password: 'next' }));
    expect(status()).toMatchObject({ status: 'Pending', error: expect.stringContaining('to go') });
    cluster.remove('Secret', 'db');
    await cluster.advance(1000);
    expect([status().status, valuesOf(secret())]).toEqual(['Success', { password: 'next' }]);
  });

  it('is put right by a touch after it was edited or deleted', async () => {
    await cluster.apply(await db());
    cluster.store({ ...secret(), data: { extra: 'eA==' } });
    await sync();
    expect(valuesOf(secret())).toEqual({ password: 'hunter2' });
    cluster.remove('Secret', 'db');
    await sync();
    expect(valuesOf(secret())).toEqual({ password: 'hunter2' });
    expect(secret().metadata.ownerReferences).toHaveLength(1);
  });

  it('can be the input of a resource that was waiting for it', async () => {
    await cluster.apply(signingKey('signer'));
    await cluster.apply(signing('signed', 'signer', 'db'));
    await cluster.apply(await db());
    expect(cluster.get('QuantumSignMessage', 'signed').status.status).toBe('Success');
  });

  it('is not made with serviceAccounts, whose order does not matter', async () => {
    const object = await db(undefined, { serviceAccounts: ['api', 'worker'] });
    await cluster.apply(withSpec(object, { serviceAccounts: ['worker', 'api'] }), alice);
    expect([status().status, status().secretName, secret()]).toEqual(['Success', undefined, undefined]);
  });

  it('holds the only copy of a value, and nothing else depends on the value', async () => {
    const { audit, warnings } = await cluster.apply(await db());
    const shown = JSON.stringify([cluster.get(KIND, 'db'), secret().metadata, audit, warnings]);
    const digest = createHash('sha256').update('hunter2').digest();
    for (const form of ['hunter2', btoa('hunter2'), digest.toString('hex', 0, 5), digest.toString('base64', 0, 6)]) {
      expect(shown).not.toContain(form);
    }
    expect(JSON.parse(secret().metadata.annotations['qubessec.io/ledger'])).toEqual({
      version: 1,
      serial: expect.any(Number),
      current: status().revisionID,
      revisions: [],
      writtenFor: { uid: cluster.get(KIND, 'db').metadata.uid },
    });
  });
});

describe('a value opens only where it was sealed for', () => {
  const moved = (metadata) => (object) => ({ ...object, metadata: { ...object.metadata, ...metadata } });
  const cut = (text) => text.slice(0, -8);
  const withValue = (change) => (object) =>
    withSpec(object, { encryptedData: { password: change(object.spec.encryptedData.password) } });

  it.each([
    ['another namespace', moved({ namespace: 'other' }), 'cannot be opened for namespace "other"'],
    ['another name', moved({ name: 'other' }), 'name "other"'],
    ['another account', (object) => withSpec(object, { serviceAccounts: ['thief'] }), 'accounts ["thief"]'],
    ['one more account', (object) => withSpec(object, { serviceAccounts: ['api', 'thief'] }), '["api","thief"]'],
    ['no accounts', (object) => withSpec(object, { serviceAccounts: undefined }), 'no service accounts'],
    ['a cut value', withValue(cut), 'cut or edited'],
    ['a value that lacks its start', withValue((text) => text.slice(8)), 'cut, edited or never sealed'],
    ['an edited recipient', withValue((text) => (text[0] === 'A' ? 'B' : 'A') + text.slice(1)), 'cut, edited'],
  ])('not with %s', async (_, change, cause) => {
    const message = await cleanRefusal(change(await db(undefined, { serviceAccounts: ['api'] })));
    expect(message).toContain('has 1 problem:\n  spec.encryptedData: value "password"');
    expect(message).toContain(cause);
  });

  it('whatever the template, annotations or other fields claim', async () => {
    const annotations = { 'sealedsecrets.bitnami.com/cluster-wide': 'true', 'qubessec.io/namespace': 'default' };
    const stolen = moved({ namespace: 'other', annotations })(await db());
    const secretTemplate = { annotations: { 'sealedsecrets.bitnami.com/cluster-wide': 'true' } };
    expect(await cleanRefusal(withSpec(stolen, { secretTemplate }))).toContain('cannot be opened');
    for (const field of [{ outputSecretName: 'mine' }, { revision: 2 }, { secretTemplate: { name: 'mine' } }]) {
      expect(await cleanRefusal(await db(undefined, field))).toMatch(/is not a field|has no field/);
    }
  });

  it('and one refusal names every bad entry of an update, which leaves the Secret whole', async () => {
    await cluster.apply(await db());
    const { spec, ...rest } = await db({ good: '1', first: '2', second: '3' });
    const { good, first, second } = spec.encryptedData;
    const encryptedData = { good, first: second, second: first, plain: 'letmein', pin: 123456 };
    const message = await cleanRefusal({ ...rest, spec: { ...spec, encryptedData } });
    expect(message).toContain('values "first", "second" cannot be opened, though the others can');
    expect(message).toContain('values "pin", "plain" cannot be read');
    expect(message).not.toMatch(/letmein|123456/);
  });
});

describe('a spec is refused', () => {
  it.each([
    [{ a: 'x' }, { type: 'kubernetes.io/service-account-token' }, 'credential for the cluster'],
    [{ a: 'x' }, { type: 'bootstrap.kubernetes.io/token' }, 'credential for the cluster'],
    [{ 'tls.crt': 'x' }, { type: 'kubernetes.io/tls' }, 'has no key "tls.key"'],
    [{ '.dockerconfigjson': '{' }, { type: 'kubernetes.io/dockerconfigjson' }, 'is not a JSON object'],
    [{ a: 'x' }, { serviceAccounts: [] }, 'spec.serviceAccounts: is empty'],
    [{ a: 'x' }, { serviceAccounts: ['a,b'] }, 'is not a valid name'],
    [{ a: 'x' }, { serviceAccounts: ['a', 'a'] }, 'names "a" twice'],
    [{ a: 'x' }, { serviceAccounts: ['a'], secretTemplate: {} }, 'cannot be used with serviceAccounts'],
    [{ a: 'x' }, { secretTemplate: { annotations: { 'qubessec.io/owner': 'x' } } }, 'reserved prefix'],
    [{}, {}, 'spec.encryptedData: is empty'],
    [{ '../a': 'x' }, {}, 'cannot be a key of a Secret'],
  ])('with %j and %j', async (values, spec, cause) => {
    const message = await cleanRefusal(await db(values, spec));
    expect(message).toContain('has 1 problem');
    expect(message).toContain(cause);
  });

  it.each([
    [undefined, 'is required'],
    ['letmein', 'must be a map'],
  ])('with encryptedData %j', async (encryptedData, cause) => {
    const message = await cleanRefusal(withSpec(await db(), { encryptedData }));
    expect(message).toContain(`spec.encryptedData: ${cause}`);
    expect(message).not.toContain('letmein');
  });

  it('with an entry named __proto__, which would be lost', async () => {
    const object = await db();
    const encryptedData = { ...object.spec.encryptedData, ...JSON.parse('{"__proto__": "x"}') };
    expect(await cleanRefusal(withSpec(object, { encryptedData }))).toContain(
      '"__proto__" cannot be a key of a Secret',
    );
  });

  it('with one byte more than a Secret holds', async () => {
    const large = Buffer.alloc(1024 * 1024 - 1);
    await cluster.apply(await db({ large, small: 'x' }));
    expect(await cleanRefusal(await db({ large, small: 'xy' }))).toMatch(/1048577 bytes.*The largest is "large"/);
  });

  it('that changes the type, or whether there are accounts', async () => {
    await cluster.apply(await db());
    expect(await cleanRefusal(await db(undefined, { type: 'example.com/x' }))).toContain('spec.type: cannot change');
    expect(await cleanRefusal(await db(undefined, { serviceAccounts: ['api'] }))).toContain('cannot be added');
    await cluster.apply(await db(undefined, { type: 'Opaque' }));

    const forPods = (serviceAccounts) => sealedSecret('pods', key, { a: 'x' }, { serviceAccounts });
    await cluster.apply(await forPods(['api']));
    await cluster.apply(await forPods(['api', 'worker']));
    expect(await cleanRefusal(await forPods(undefined))).toContain('cannot be removed');
  });

  it('that names an ordinary key, or a signing key, unless that would reveal it', async () => {
    const { object: ordinary } = await cluster.apply(keyPair('ordinary', {}, KEYS));
    const object = await sealedSecret('db', ordinary, { password: 'x' });
    expect(await cleanRefusal(object)).toMatch(/"ordinary" in namespace "keys" is not a sealing key.*"password"/);
    await cluster.apply(signingKey('signer'));
    expect(await cleanRefusal(withSpec(object, { privateKeyRef: { name: 'signer' } }))).toContain('not a sealing key');

    cluster.grant('alice', 'create', 'Secret', 'default');
    const hidden = await cluster.apply(object, alice, { dryRun: true });
    cluster.remove('QuantumKEMKeyPair', 'ordinary', 'keys');
    expect(hidden.object.status.status).toBe('Pending');
    expect(await cluster.apply(object, alice, { dryRun: true })).toEqual(hidden);
  });
});

describe('the requester', () => {
  it('needs to create Secrets, to update this one for a change, and nothing on the key', async () => {
    expect(await cleanRefusal(await db(), alice)).toMatch(/may not create Secret objects.*kubectl -n default create/);
    cluster.grant('alice', 'create', 'Secret', 'default');
    const object = await db();
    await cluster.apply(object, alice);

    const edited = await db({ password: 'b' });
    for (const change of [edited, withSpec(object, { secretTemplate: { labels: { copy: 'me' } } })]) {
      expect(await cleanRefusal(change, alice)).toContain('may not update Secret "db"');
    }
    cluster.grant('alice', 'update', 'Secret', 'default', 'db');
    await cluster.apply(edited, alice);
    expect(valuesOf(secret())).toEqual({ password: 'b' });
  });

  it('needs nothing more when the API server calls twice, but cannot replace the Secret of another create', async () => {
    for (const { username } of [alice, { username: 'bob' }]) cluster.grant(username, 'create', 'Secret', 'default');
    const first = await admitOnly(await db(), alice);
    expect(await cleanRefusal(await db({ password: 'b' }), { username: 'bob' })).toContain('may not update');
    const second = await cluster.send(first.object, alice);
    expect(second.object.status).toEqual(first.object.status);
  });

  it('learns nothing about a value from its type without permission', async () => {
    const object = await db({ '.dockercfg': 'no JSON' }, { type: 'kubernetes.io/dockercfg' });
    expect(await cleanRefusal(object, alice)).not.toContain('JSON');
  });

  it('is still the one whose permissions count when a Pending resource completes', async () => {
    const backup = backedUp(cluster.get('Secret', 'sealing', 'keys'));
    cluster.remove('Secret', 'sealing', 'keys');
    cluster.grant('alice', 'create', 'Secret', 'default');
    await cluster.apply(await db(), alice);
    cluster.grants = [];
    cluster.store(backup);
    await cluster.advance(1000);
    expect(status()).toMatchObject({ status: 'Failed', error: expect.stringContaining('"alice" may not create') });
    expect(secret()).toBeUndefined();
  });
});

describe('an existing Secret', () => {
  const ADOPT = { 'qubessec.io/adopt': 'true' };
  function existing(annotations, fields = {}, metadata = {}) {
    const plain = plainSecret('db', { old: 'value' });
    return cluster.store({ ...plain, ...fields, metadata: { ...plain.metadata, annotations, ...metadata } });
  }

  it.each([
    ['without the annotation', {}, {}, 'annotate secret db qubessec.io/adopt=true'],
    ['with another value in it', { 'qubessec.io/adopt': 'false' }, {}, 'was not made for this resource'],
    ['with another type', ADOPT, { type: 'example.com/x' }, 'a type cannot change'],
    ['that is immutable', ADOPT, { immutable: true }, 'is marked immutable'],
    ['of another resource', { ...ADOPT, 'qubessec.io/owner': 'QuantumKEMKeyPair/db' }, {}, 'belongs to'],
  ])('is left alone %s', async (_, annotations, fields, cause) => {
    existing(annotations, fields);
    expect(await cleanRefusal(await db())).toContain(cause);
  });

  it('is taken over after the commit, for a user who may update it, and loses the copy that kubectl kept', async () => {
    const owner = { apiVersion: 'bitnami.com/v1alpha1', kind: 'SealedSecret', name: 'db', uid: '1' };
    const applied = { 'kubectl.kubernetes.io/last-applied-configuration': '{"stringData":{"old":"value"}}' };
    const before = existing({ ...ADOPT, ...applied, note: 'stays' }, {}, { ownerReferences: [owner] });
    cluster.grant('alice', 'create', 'Secret', 'default');
    expect(await cleanRefusal(await db(), alice)).toContain('may not update');
    cluster.grant('alice', 'update', 'Secret', 'default');
    await admitOnly(await db(), alice);
    expect(secret()).toEqual(before);

    const { warnings } = await cluster.apply(await db(), alice);
    expect(warnings).toEqual([expect.stringMatching(/also owned by SealedSecret "db".*--cascade=orphan/)]);
    expect(valuesOf(secret())).toEqual({ password: 'hunter2' });
    expect(Object.keys(secret().metadata.annotations)).toEqual(['note', 'qubessec.io/owner', 'qubessec.io/ledger']);
    expect(secret().metadata).toMatchObject({ uid: before.metadata.uid, ownerReferences: [owner, { kind: KIND }] });
  });

  it('is not taken over for an author who may not update it, if it appears after admission', async () => {
    cluster.grant('alice', 'create', 'Secret', 'default');
    const { object } = await admitOnly(await db(), alice);
    cluster.remove('Secret', 'db');
    const before = existing(ADOPT);
    cluster.store(object);
    cluster.followUps.sweep();
    await cluster.followUps.idle();
    expect([secret(), status().status]).toEqual([before, 'Failed']);
  });
});

describe('without its key', () => {
  const loseKey = () => ['QuantumKEMKeyPair', 'Secret'].map((kind) => cluster.remove(kind, 'sealing', 'keys'));

  it('a resource waits, names the key to restore, and completes when it is back', async () => {
    const backup = backedUp(cluster.get('Secret', 'sealing', 'keys'));
    loseKey();
    const { warnings } = await cluster.apply(await db());
    expect(warnings.join()).toMatch(new RegExp(`Pending.*"password".*${key.status.fingerprint}.*"sealing".*"keys"`));
    await cluster.apply(sealingKey('sealing', {}, KEYS));
    expect(status()).toMatchObject({ status: 'Pending', error: expect.stringContaining('does not hold it') });
    expect(secret()).toBeUndefined();

    await cluster.advance(120_000);
    loseKey();
    cluster.store(backup);
    await cluster.apply(sealingKey('sealing', {}, KEYS));
    expect([status().status, valuesOf(secret())]).toEqual(['Success', { password: 'hunter2' }]);
  });

  it('a value that was never sealed is still refused', async () => {
    loseKey();
    expect(await cleanRefusal(withSpec(await db(), { encryptedData: { a: 'plain' } }))).toContain('never sealed');
  });

  it('the Secret stays as it is, through a touch, a change to Retain and an edit', async () => {
    const object = await db();
    await cluster.apply(object);
    loseKey();
    await sync();
    await cluster.apply(withSpec(object, { deletionPolicy: 'Retain' }));
    expect([status().status, secret().metadata.ownerReferences]).toEqual(['Success', undefined]);
    await cluster.apply(await db({ password: 'b' }));
    expect([status().status, valuesOf(secret())]).toEqual(['Pending', { password: 'hunter2' }]);
  });
});

describe('a policy', () => {
  it.each([
    [{ requireHybrid: true }, 'spec.privateKeyRef: breaks requireHybrid'],
    [{ allowCrossNamespace: false }, 'spec.privateKeyRef: breaks allowCrossNamespace'],
  ])('%j stops new values, but not a change of the template', async (rules, cause) => {
    const object = await db();
    await cluster.apply(object);
    await cluster.apply(resource('QuantumPolicy', 'strict', rules, { namespace: undefined }));
    expect(await cleanRefusal(await db({ password: 'b' }))).toContain(cause);
    expect(await cleanRefusal(await sealedSecret('pods', key, { a: 'x' }, { serviceAccounts: ['a'] }))).toContain(
      cause,
    );
    await cluster.apply(withSpec(object, { secretTemplate: { labels: { a: 'b' } } }));
    expect(secret().metadata.labels.a).toBe('b');
  });
});
