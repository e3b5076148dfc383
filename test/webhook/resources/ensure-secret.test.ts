import { beforeEach, describe, expect, it } from 'vitest';
import { everyRevisionOf } from '../../../shared/api/secret-keys.ts';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { mutate } from '../../../webhook/admit.ts';
import { CREATE_LIFE_MS } from '../../../webhook/secrets/states.ts';
import { ADMIN, MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import {
  backedUp,
  decapsulation,
  derivedKey,
  encapsulation,
  exchange,
  keyPair,
  refusalOf,
  signing,
  signingKey,
} from '../../support/resources.ts';

const KIND = 'QuantumKEMKeyPair';
let cluster;
const stored = () => cluster.get(KIND, 'ledger');
const privateKey = () => cluster.entries('ledger').private_key;
const rotate = (revision, spec = {}) => cluster.apply(keyPair('ledger', { revision, ...spec }));
/** Runs the mutating webhook for a request that the API server then refuses. */
const abandon = (object) => mutate(cluster.request(object), cluster.services);

beforeEach(() => {
  cluster = new MemoryCluster();
});

describe('the Secret of a new resource', () => {
  it('is the same one after a retry, a reinvocation and a race', async () => {
    const [first, second] = await Promise.all([abandon(keyPair('ledger')), abandon(keyPair('ledger'))]);
    const key = privateKey();
    const reinvoked = await cluster.apply(first.object);
    expect(new Set([first, second, reinvoked].map(({ object }) => object.status.publicKey)).size).toBe(1);
    expect(cluster.entries('ledger')).toEqual({ private_key: key, public_key: Buffer.from(stored().status.publicKey) });
  });

  it('is left untouched by other inputs, and the refusal says how to go on', async () => {
    await abandon(keyPair('ledger'));
    const before = cluster.get('Secret', 'ledger');
    expect(await refusalOf(rotate(1, { algorithm: 'ML-KEM-512' }))).toMatch(
      /made from other inputs.*spec.revision to 2/,
    );
    expect(cluster.get('Secret', 'ledger')).toEqual(before);
  });

  it('is not missed by a dry run that is reinvoked', async () => {
    const { object } = await cluster.apply(keyPair('ledger'), ADMIN, { dryRun: true });
    expect((await cluster.apply(object, ADMIN, { dryRun: true })).object.status).toEqual(object.status);
  });

  it('is not made by a dry run', async () => {
    expect((await cluster.apply(keyPair('ledger'), ADMIN, { dryRun: true })).object.status.status).toBe('Success');
    expect(cluster.writes).toEqual([]);
  });

  it('is made with one call and no read', async () => {
    cluster.cluster.getSecret = () => Promise.reject(new Error('The Secret was read.'));
    await cluster.apply(keyPair('ledger'));
    expect(cluster.writes).toEqual(['create Secret/default/ledger']);
  });
});

describe('a stored resource', () => {
  beforeEach(() => cluster.apply(keyPair('ledger')));

  it('changes in nothing when it is applied again, even under another name for its algorithm', async () => {
    const [before, secret] = [stored(), cluster.get('Secret', 'ledger')];
    await cluster.advance(5000);
    expect((await cluster.apply(keyPair('ledger'))).object).toEqual(before);
    expect((await rotate(1, { algorithm: 'kyber768' })).object.status).toEqual(before.status);
    expect(cluster.get('Secret', 'ledger')).toEqual(secret);
  });

  it('refuses a change of input or of Secret', async () => {
    const refusal = await refusalOf(rotate(1, { algorithm: 'ML-KEM-512', outputSecretName: 'elsewhere' }));
    expect(refusal).toMatch(
      /spec.algorithm: cannot change.*set spec.revision to 2[^]*spec.outputSecretName: cannot change/,
    );
  });

  it('waits when its Secret is gone, and gets a new key only when its revision is raised', async () => {
    const { fingerprint } = stored().status;
    cluster.remove('Secret', 'ledger');
    expect((await rotate(1)).object.status).toMatchObject({
      status: 'Pending',
      error: expect.stringContaining(fingerprint),
    });
    expect(cluster.get('Secret', 'ledger')).toBeUndefined();
    expect((await rotate(2)).object.status.status).toBe('Success');
  });

  it('gets no new key from a rollback while its Secret is gone', async () => {
    await rotate(2);
    cluster.remove('Secret', 'ledger');
    expect((await rotate(1)).object.status.status).toBe('Pending');
    expect(cluster.get('Secret', 'ledger')).toBeUndefined();
  });

  it('completes a rotation that had to wait, although its Secret is gone', async () => {
    await cluster.apply(encapsulation('sender', 'ledger'));
    cluster.remove('Secret', 'sender');
    await cluster.apply(encapsulation('sender', 'later', { revision: 2 }));
    await cluster.apply(keyPair('later'));
    expect(cluster.get('QuantumEncapsulateSecret', 'sender').status).toMatchObject({ status: 'Success', revision: 2 });
  });

  it('stops following up when something undoes its template each time', async () => {
    const { replaceSecret } = cluster.cluster;
    cluster.cluster.replaceSecret = ({ metadata, ...secret }) =>
      replaceSecret({ ...secret, metadata: { ...metadata, labels: {} } });
    cluster.writes = [];
    await rotate(1, { secretTemplate: { labels: { team: 'a' } } });
    expect(cluster.writes).toHaveLength(1);
  });

  it('fails, and is of no use to others, when its Secret has been edited', async () => {
    const secret = cluster.get('Secret', 'ledger');
    cluster.store({ ...secret, data: { ...secret.data, private_key: 'AAAA' } });
    expect(
      await refusalOf(cluster.apply(decapsulation('receiver', 'ledger', { ciphertext: '00'.repeat(1088) }))),
    ).toContain('no longer holds its key');
    expect((await rotate(1)).object.status).toMatchObject({
      status: 'Failed',
      error: expect.stringContaining('has been edited'),
    });
    cluster.store(secret);
    expect((await rotate(1)).object.status.status).toBe('Success');
  });

  it('keeps the labels and annotations of its template in step, and those of others', async () => {
    await rotate(1, { secretTemplate: { labels: { team: 'a', tier: 'b' }, annotations: { note: 'x' } } });
    const secret = cluster.get('Secret', 'ledger');
    cluster.store({
      ...secret,
      metadata: { ...secret.metadata, labels: { ...secret.metadata.labels, backup: 'yes' } },
    });
    await rotate(1, { secretTemplate: { labels: { team: 'c' } } });
    const { labels, annotations } = cluster.get('Secret', 'ledger').metadata;
    expect([labels.team, labels.tier, labels.backup, annotations.note]).toEqual(['c', undefined, 'yes', undefined]);
    expect(stored().metadata.annotations).not.toHaveProperty([ANNOTATION.unsettled]);
  });
});

describe('rotation', () => {
  beforeEach(async () => {
    for (const object of exchange()) await cluster.apply(object);
  });

  it('keeps old ciphertexts working and leaves dependants as they are', async () => {
    const [first, session] = [privateKey(), cluster.entries('session')];
    await rotate(2);
    await rotate(3, { algorithm: 'ML-KEM-1024' });
    for (const object of exchange().slice(1)) await cluster.apply(object);
    await cluster.apply(decapsulation('late', 'ledger', { ciphertextRef: { name: 'sender' } }));
    expect(privateKey()).not.toEqual(first);
    expect(cluster.entries('session')).toEqual(session);
    expect(cluster.entries('late').shared_secret).toEqual(cluster.entries('sender').shared_secret);
  });

  it('makes a bare ciphertext name its recipient', async () => {
    const { ciphertext, recipient } = cluster.get('QuantumEncapsulateSecret', 'sender').status;
    await rotate(2);
    for (const kind of [decapsulation, encapsulation]) {
      expect(await refusalOf(cluster.apply(kind('bare', 'ledger', { ciphertext })))).toContain(
        'spec.recipient: is required',
      );
    }
    await cluster.apply(decapsulation('bare', 'ledger', { ciphertext, recipient: recipient.toUpperCase() }));
    expect(cluster.entries('bare').shared_secret).toEqual(cluster.entries('sender').shared_secret);
  });

  it('changes no current key when the API server refuses it, and can be tried again with other inputs', async () => {
    const first = privateKey();
    await abandon(keyPair('ledger', { revision: 2 }));
    expect(privateKey()).toEqual(first);
    expect((await rotate(2, { algorithm: 'X-Wing' })).object.status.algorithm).toBe('X-Wing');
    expect(cluster.entries('ledger').public_key.toString()).toBe(stored().status.publicKey);
  });

  it('leaves no public key to be trusted when the API server refuses it', async () => {
    await rotate(2);
    await abandon(keyPair('ledger', { revision: 3 }));
    const names = Object.keys(cluster.entries('ledger'));
    expect(everyRevisionOf('public_key', names)).toEqual(['public_key', expect.stringMatching(/^revision-1-/)]);
    expect(everyRevisionOf('private_key', names)).toHaveLength(3);
  });

  it('does not take up what a refused rotation made long ago', async () => {
    const { object } = await abandon(keyPair('ledger', { revision: 2 }));
    await cluster.advance(3_600_000);
    expect((await rotate(2)).object.status.publicKey).not.toBe(object.status.publicKey);
  });

  it('keeps fewer revisions where they would fill the Secret', async () => {
    await cluster.apply(plainSecret('large', { message: Buffer.alloc(180_000) }));
    await cluster.apply(signingKey('release'));
    for (let revision = 1; revision <= 6; revision++) {
      await cluster.apply(signing('signed', 'release', 'large', { format: 'jws', revision }));
    }
    const sizes = Object.values(cluster.entries('signed')).map(({ length }) => length);
    expect(sizes).toHaveLength(3);
    expect(sizes[0] * 4).toBeLessThan(2 ** 20);
  });

  it('bounds what refused rotations leave behind', async () => {
    for (let revision = 2; revision <= 6; revision++) await abandon(keyPair('ledger', { revision }));
    expect(await refusalOf(rotate(7))).toContain('Try again in three minutes');
    await cluster.advance(180_000);
    expect((await rotate(7)).object.status.revision).toBe(7);
    expect(Object.keys(cluster.entries('ledger'))).toHaveLength(2 * 6);
  });

  it('goes back to a kept revision', async () => {
    const [first, { fingerprint }] = [privateKey(), stored().status];
    await rotate(2, { algorithm: 'ML-KEM-512' });
    expect(await refusalOf(rotate(1, { algorithm: 'ML-KEM-512' }))).toContain('made from other inputs');
    await rotate(1);
    expect([privateKey(), stored().status.fingerprint]).toEqual([first, fingerprint]);
  });

  it('warns when a derived key comes out the same', async () => {
    expect((await cluster.apply(derivedKey('session', 'receiver', { revision: 2 }))).warnings).toEqual([
      expect.stringContaining('2 gives the same result as before'),
    ]);
  });
});

describe('a restore from backup', () => {
  let backup, key;
  beforeEach(async () => {
    await cluster.apply(keyPair('ledger'));
    await rotate(2);
    [backup, key] = [{ resource: backedUp(stored()), secret: backedUp(cluster.get('Secret', 'ledger')) }, privateKey()];
    cluster = new MemoryCluster();
  });

  it.each([
    ['secret', 'resource'],
    ['resource', 'secret'],
  ])('gives the old key with the %s first and the %s second', async (...order) => {
    for (const part of order) await cluster.apply(backup[part]);
    await cluster.advance(1000);
    expect(stored().status).toMatchObject({
      status: 'Success',
      fingerprint: backup.resource.metadata.annotations[ANNOTATION.fingerprint],
    });
    expect(privateKey()).toEqual(key);
  });

  it('refuses a Secret of the same name that holds another key', async () => {
    await abandon(keyPair('ledger', { revision: 2 }));
    expect(await refusalOf(cluster.apply(backup.resource))).toContain('does not hold the key with fingerprint');
  });
});

describe('deletionPolicy Delete', () => {
  const owners = () => cluster.get('Secret', 'ledger').metadata.ownerReferences;

  it('gives the Secret an owner only once that is stored, and no other create can still be', async () => {
    await abandon(keyPair('ledger', { deletionPolicy: 'Delete' }));
    expect(owners()).toBeUndefined();
    await rotate(1, { deletionPolicy: 'Delete' });
    expect(owners()).toBeUndefined();
    await cluster.advance(CREATE_LIFE_MS);
    expect(owners()).toMatchObject([{ kind: KIND, uid: stored().metadata.uid }]);
  });

  it('does not wait when the one create was reinvoked', async () => {
    const { object } = await abandon(keyPair('ledger', { deletionPolicy: 'Delete' }));
    await cluster.apply(object);
    expect(owners()).toHaveLength(1);
  });

  it('is resumed by a touch when the replica that was to do it has died', async () => {
    const { object } = await abandon(keyPair('ledger', { deletionPolicy: 'Delete' }));
    cluster.store(object);
    await cluster.followUps.idle();
    expect(owners()).toBeUndefined();
    await cluster.cluster.annotate(nameOf(object), { [ANNOTATION.touch]: 'now' });
    await cluster.followUps.idle();
    expect(owners()).toHaveLength(1);
  });

  it('does not hold up a rotation on a cluster that refuses the owner reference', async () => {
    const { replaceSecret } = cluster.cluster;
    cluster.cluster.replaceSecret = (secret) =>
      secret.metadata.ownerReferences ? Promise.reject(new ApiError(403, 'Forbidden.')) : replaceSecret(secret);
    await rotate(1, { deletionPolicy: 'Delete' });
    await rotate(2, { deletionPolicy: 'Delete' });
    expect(cluster.entries('ledger').public_key.toString()).toBe(stored().status.publicKey);
  });

  it('is undone before Retain is accepted', async () => {
    await rotate(1, { deletionPolicy: 'Delete' });
    await abandon(keyPair('ledger'));
    expect(owners()).toBeUndefined();
  });

  it('never reuses a Secret that the garbage collector is about to take', async () => {
    await rotate(1, { deletionPolicy: 'Delete' });
    const collected = privateKey();
    cluster.remove(KIND, 'ledger');
    expect((await rotate(1)).object.status.status).toBe('Pending');
    cluster.remove('Secret', 'ledger');
    await cluster.advance(1000);
    expect(stored().status.status).toBe('Success');
    expect(privateKey()).not.toEqual(collected);
  });
});
