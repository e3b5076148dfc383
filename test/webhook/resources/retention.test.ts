import { beforeEach, describe, expect, it } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { mutate } from '../../../webhook/admit.ts';
import { CREATE_LIFE_MS, REQUEST_LIFE_MS } from '../../../webhook/secrets/states.ts';
import { MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import {
  backedUp,
  decapsulation,
  derivedKey,
  encapsulation,
  exchange,
  keyPair,
  ledgerOf,
  refusalOf,
  signing,
  signingKey,
  verification,
} from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';

const KIND = 'QuantumKEMKeyPair';
const FORCED = { annotations: { [ANNOTATION.retire]: 'force' } };
let cluster;
const ledger = (name = 'ledger') => ledgerOf(cluster.get('Secret', name));
const numbers = (name) =>
  ledger(name)
    .revisions.map(({ number }) => number)
    .sort((left, right) => left - right);
const apply = (spec, metadata, user) => cluster.apply(keyPair('ledger', spec, metadata), user);
const abandon = (object) => mutate(cluster.request(object), cluster.services);
const random = (spec) => resource('QuantumRandomNumber', 'token', spec);
const open = (name) => cluster.apply(decapsulation(name, 'ledger', { ciphertextRef: { name: 'sender' } }));

/** Gives the revisions whose rotation came with a warning. */
async function rotateTo(last, manifest) {
  const warned = [];
  for (let revision = 1; revision <= last; revision++) {
    if ((await cluster.apply(manifest({ revision }))).warnings.length > 0) warned.push(revision);
  }
  return warned;
}

beforeEach(() => {
  cluster = new MemoryCluster();
});

describe('a key that opens data', () => {
  it('stays for 100 rotations, of which the last ten warn, and then makes the next one wait for its owner', async () => {
    await apply({});
    await cluster.apply(encapsulation('sender', 'ledger'));
    expect(await rotateTo(101, (spec) => keyPair('ledger', spec))).toEqual([92, 93, 94, 95, 96, 97, 98, 99, 100, 101]);
    await open('receiver');
    expect(cluster.entries('receiver').shared_secret).toEqual(cluster.entries('sender').shared_secret);

    const full = cluster.get('Secret', 'ledger');
    expect(await refusalOf(apply({ revision: 102 }))).toMatch(/no room for another.*oldestRevision above 1/);
    expect(cluster.get('Secret', 'ledger')).toEqual(full);
    await apply({ revision: 102, oldestRevision: 2 }, FORCED);
    expect([numbers().length, numbers()[0]]).toEqual([101, 2]);
  });

  it.each([
    ['a shared secret', (spec) => encapsulation('token', 'ledger', spec)],
    ['a recovered secret', (spec) => decapsulation('token', 'ledger', { ciphertextRef: { name: 'sender' }, ...spec })],
    ['a derived key', (spec) => derivedKey('token', 'sender', { info: `0${spec.revision}`, ...spec })],
    ['a random number', random],
  ])('stays if it is %s', async (_, manifest) => {
    for (const object of exchange()) await cluster.apply(object);
    await rotateTo(8, manifest);
    expect(numbers('token')).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  });

  it('is never dropped to fit the Secret, and leaves room to rotate and retire at once', async () => {
    const large = (spec) => random({ bytes: 65_536, ...spec });
    await rotateTo(15, large);
    expect(await refusalOf(cluster.apply(large({ revision: 16 })))).toContain('no room for another');
    await abandon(large({ revision: 16, oldestRevision: 2, bytes: 65_535 }));
    await cluster.advance(REQUEST_LIFE_MS);
    await cluster.apply(large({ revision: 16, oldestRevision: 2 }));
    expect(numbers('token')).toEqual(Array.from({ length: 15 }, (_, index) => index + 2));
  });

  it('stays if it was used and its resource was deleted before the follow-up ran', async () => {
    await apply({});
    cluster.restart();
    cluster.store((await abandon(keyPair('ledger', { revision: 2 }))).object);
    await cluster.apply(encapsulation('sender', 'ledger'));
    cluster.remove(KIND, 'ledger');
    await apply({});
    for (let revision = 3; revision <= 9; revision++) {
      await cluster.advance(REQUEST_LIFE_MS);
      await abandon(keyPair('ledger', { revision }));
    }
    await open('receiver');
    expect(cluster.entries('receiver').shared_secret).toEqual(cluster.entries('sender').shared_secret);
  });

  it('makes its ledger version 2 only while an earlier release would drop some of it', async () => {
    await rotateTo(6, random);
    expect(ledger('token').version).toBe(1);
    await abandon(random({ revision: 7 }));
    expect(ledger('token').version).toBe(2);
    await cluster.apply(random({ revision: 7, oldestRevision: 2 }));
    expect(ledger('token').version).toBe(1);
  });
});

describe('a key that is made after an old backup was restored', () => {
  it('gives the ledger a higher serial than any backup has, so that the admission policy lets none overwrite it', async () => {
    await apply({});
    const monday = backedUp(cluster.get('Secret', 'ledger'));
    for (const revision of [2, 3]) await apply({ revision });
    const tuesday = ledger().serial;
    await cluster.advance(86_400_000);
    cluster.remove('Secret', 'ledger');
    await cluster.apply(monday);
    await apply({ revision: 4 });
    expect(numbers()).toEqual([1, 4]);
    expect(ledger().serial).toBeGreaterThan(tuesday);
  });
});

describe('retiring a key that is used under another name', () => {
  const retiring = { revision: 2, oldestRevision: 2 };
  const books = (spec) => cluster.apply(keyPair('books', { outputSecretName: 'ledger', ...spec }));

  function releaseToBooks() {
    cluster.remove(KIND, 'ledger');
    const secret = cluster.get('Secret', 'ledger');
    secret.metadata.annotations['qubessec.io/owner'] = `${KIND}/books`;
    cluster.store(secret);
  }

  it('is refused for a ciphertext from before the key pair was renamed', async () => {
    await apply({});
    await cluster.apply(encapsulation('sender', 'ledger'));
    releaseToBooks();
    await books({});
    expect(await refusalOf(books(retiring))).toContain('by QuantumEncapsulateSecret "sender"');
  });

  it('is refused for a sealed secret from before the key pair was renamed', async () => {
    const { object } = await cluster.apply(sealingKey('ledger'));
    await cluster.apply(await sealedSecret('db', object, { password: 'hunter2' }));
    releaseToBooks();
    await books({ sealing: true });
    expect(await refusalOf(books({ sealing: true, ...retiring }))).toContain('by QuantumSealedSecret "db"');
  });

  it('is refused for its registered public key, and for what was encapsulated to that', async () => {
    const { publicKey } = (await apply({})).object.status;
    await cluster.apply(keyPair('partner', { publicKey }));
    await cluster.apply(encapsulation('sender', 'partner'));
    expect(await refusalOf(apply(retiring))).toContain(`by ${KIND} "partner", QuantumEncapsulateSecret "sender".`);
  });
});

describe('a signing key', () => {
  beforeEach(async () => {
    await cluster.apply(plainSecret('notes', { message: 'hello' }));
    await cluster.apply(signingKey('release'));
    await cluster.apply(signing('signed', 'release', 'notes'));
  });

  it('keeps five earlier revisions, warns as it drops one in use, and makes no new key under its number', async () => {
    expect(await rotateTo(6, (spec) => signingKey('release', spec))).toEqual([]);
    expect((await cluster.apply(signingKey('release', { revision: 7 }))).warnings).toEqual([
      expect.stringMatching(/revision 1 is dropped, but still used by .*"signed"/),
    ]);
    expect([numbers('release'), ledger('release').version]).toEqual([[2, 3, 4, 5, 6, 7], 1]);
    expect(await refusalOf(cluster.apply(signingKey('release', { revision: 1 })))).toContain('Name one of 7, 6, 5');
  });

  it('warns if a rotation gives it another algorithm though its spec is the same', async () => {
    const picked = (spec) => cluster.apply(resource('QuantumSignatureKeyPair', 'picked', spec));
    await picked({});
    expect((await picked({ revision: 2 })).warnings).toEqual([]);
    cluster.store(resource('QuantumPolicy', 'strong', { minSecurityLevel: 5 }, { namespace: undefined }));
    expect((await picked({ revision: 3 })).warnings).toEqual([
      expect.stringMatching(/3 is MLDSA87-Ed448, and the key before it is MLDSA65-Ed25519.*spec.algorithm/),
    ]);
    expect((await picked({ revision: 4, mode: 'pq-only' })).warnings).toEqual([]);
  });

  it('verifies nothing from the moment that its retirement is stored', async () => {
    cluster.restart();
    cluster.store((await abandon(signingKey('release', { revision: 2, oldestRevision: 2 }))).object);
    expect(numbers('release')).toEqual([1, 2]);
    const { object } = await cluster.apply(verification('check', 'release', 'notes', 'signed'));
    expect(object.status.status).toBe('Invalid');
  });
});

describe('oldestRevision', () => {
  beforeEach(async () => {
    for (const object of exchange()) await cluster.apply(object);
    await apply({ revision: 2 });
  });

  it('is refused while a resource needs the revision, naming only those in the same namespace', async () => {
    const ref = { name: 'ledger', namespace: 'default' };
    await apply({ revision: 1 });
    await cluster.apply(encapsulation('hidden', ref, {}, { namespace: 'tenant' }));
    const refusal = await refusalOf(apply({ revision: 2, oldestRevision: 2 }));
    expect(refusal).toMatch(
      /"sender", QuantumDecapsulateSecret "receiver", 1 resource in another namespace.*retire: force/,
    );
    expect(refusal).not.toMatch(/hidden|tenant/);
    expect(numbers()).toEqual([1, 2]);
  });

  it('waits while a watch is down, since the cache may lack a resource that needs the revision', async () => {
    for (const { kind, metadata } of exchange().slice(1)) cluster.cache.remove({ kind, ...metadata });
    cluster.cache.unwatchedKinds = () => ['QuantumEncapsulateSecret'];
    expect(await refusalOf(apply({ revision: 2, oldestRevision: 2 }))).toContain('Try again');
    await apply({ revision: 2, oldestRevision: 2 }, FORCED);
    expect(numbers()).toEqual([2]);
  });

  it('counts a resource that waits for its own Secret', async () => {
    cluster.remove('QuantumDecapsulateSecret', 'receiver');
    cluster.remove('Secret', 'sender');
    expect((await cluster.apply(encapsulation('sender', 'ledger'))).object.status.status).toBe('Pending');
    expect(await refusalOf(apply({ revision: 2, oldestRevision: 2 }))).toContain('"sender"');
  });

  it('counts a resource that was restored into another namespace there, and not here', async () => {
    const names = [KIND, 'Secret'].map((kind) => [kind, 'ledger']);
    for (const [kind, name] of [...names, ['Secret', 'sender'], ['QuantumEncapsulateSecret', 'sender']]) {
      const copy = backedUp(cluster.get(kind, name));
      await cluster.apply({ ...copy, metadata: { ...copy.metadata, namespace: 'copy' } });
      await cluster.advance(1000);
    }
    const retiring = { revision: 2, oldestRevision: 2 };
    expect(await refusalOf(apply(retiring, { namespace: 'copy' }))).toMatch(/by QuantumEncapsulateSecret "sender"\./);
    expect(await refusalOf(apply(retiring))).not.toContain('other namespace');
  });

  it('passes once they are rotated, and changes no current key', async () => {
    const { private_key, public_key } = cluster.entries('ledger');
    for (const object of exchange().slice(1, 3))
      await cluster.apply({ ...object, spec: { ...object.spec, revision: 2 } });
    const { warnings } = await apply({ revision: 2, oldestRevision: 2 });
    expect(warnings).toEqual([expect.stringContaining('retires revision 1 for good')]);
    expect(cluster.entries('ledger')).toEqual({ private_key, public_key });
    expect(cluster.get(KIND, 'ledger').metadata.annotations).not.toHaveProperty([ANNOTATION.unsettled]);
  });

  it('can be forced, after which the ciphertext is refused and not opened to a wrong secret', async () => {
    const { warnings } = await apply({ revision: 2, oldestRevision: 2 }, FORCED);
    expect(warnings).toEqual([expect.stringMatching(/still needed.*"sender".*Remove the annotation/)]);
    expect(await refusalOf(open('late'))).toContain('is no kept revision');
    const { ciphertext } = cluster.get('QuantumEncapsulateSecret', 'sender').status;
    expect(await refusalOf(cluster.apply(decapsulation('bare', 'ledger', { ciphertext })))).toContain('is required');
  });

  it('is forced by no other value', async () => {
    const metadata = { annotations: { [ANNOTATION.retire]: 'true' } };
    expect(await refusalOf(apply({ revision: 2, oldestRevision: 2 }, metadata))).toContain('Set it to force');
  });

  it('drops nothing when the API server refuses the change', async () => {
    expect((await abandon(keyPair('ledger', { revision: 2, oldestRevision: 2 }, FORCED))).problems).toEqual([]);
    await apply({ revision: 3 });
    expect(numbers()).toEqual([1, 2, 3]);
  });

  it('lets nothing return to a revision that the follow-up is about to drop', async () => {
    cluster.restart();
    cluster.store((await abandon(keyPair('ledger', { revision: 2, oldestRevision: 2 }, FORCED))).object);
    expect(await refusalOf(apply({ revision: 1 }))).toContain('1 has been retired');
  });

  it('waits for a rival create, which may name a retired revision', async () => {
    await abandon(random({}));
    await cluster.apply(random({}));
    await cluster.apply(random({ revision: 2, oldestRevision: 2 }));
    expect(numbers('token')).toEqual([1, 2]);
    await cluster.advance(CREATE_LIFE_MS);
    expect(numbers('token')).toEqual([2]);
  });

  it('cannot be above the revision', async () => {
    expect(await refusalOf(apply({ revision: 2, oldestRevision: 3 }, FORCED))).toContain('would retire revision 2');
    expect(await refusalOf(cluster.apply(random({ oldestRevision: 2 })))).toContain('would retire revision 1');
    expect(cluster.get('Secret', 'token')).toBeUndefined();
  });

  it('needs get and update on the Secret, even from its author, and even on a resource that is created anew', async () => {
    const author = { username: 'author' };
    const retire = () => refusalOf(cluster.apply(random({ revision: 2, oldestRevision: 2 }), author));
    for (const revision of [1, 2]) await cluster.apply(random({ revision }), author);
    expect(await retire()).toMatch(/may not update Secret "token"[^]*may not get Secret "token"/);
    cluster.grant('author', 'get', 'Secret', 'default');
    cluster.remove('QuantumRandomNumber', 'token');
    expect(await retire()).toContain('may not update Secret "token"');

    cluster.grant('author', 'update', 'Secret', 'default');
    await cluster.advance(CREATE_LIFE_MS);
    await cluster.apply(random({ revision: 2, oldestRevision: 2 }), author);
    expect(numbers('token')).toEqual([2]);
  });

  it('is checked again when a backup takes the place of the Secret that it was set for', async () => {
    const backup = cluster.get('Secret', 'ledger');
    for (const kind of [KIND, 'Secret']) cluster.remove(kind, 'ledger');
    await apply({ revision: 2, oldestRevision: 2 });
    cluster.store(backup);
    expect(await refusalOf(apply({ revision: 3, oldestRevision: 2 }))).toContain('still needed to decapsulate');
  });

  it('needs update while the Secret is missing, since it would apply to the restored one', async () => {
    cluster.remove('Secret', 'ledger');
    cluster.grant('reader', 'get', 'Secret', 'default');
    const request = apply({ revision: 2, oldestRevision: 2 }, FORCED, { username: 'reader' });
    expect(await refusalOf(request)).toContain('may not update');
  });
});
