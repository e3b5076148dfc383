import { createHash, hkdfSync } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { algorithmsOf } from '../../../shared/crypto/algorithms.ts';
import { readPublicKey, writePublicKey } from '../../../shared/formats/pem.ts';
import { MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import {
  decapsulation,
  derivedKey,
  encapsulation,
  exchange,
  keyPair,
  refusalOf,
  signingKey,
} from '../../support/resources.ts';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
let cluster;
const statusOf = async (object) => (await cluster.apply(object)).object.status;
beforeEach(() => {
  cluster = new MemoryCluster();
});

describe('a key exchange', () => {
  it.each(algorithmsOf('kem').map(({ name }) => name))('gives both sides one secret with %s', async (algorithm) => {
    const pair = await statusOf(keyPair('ledger', { algorithm }));
    const sent = await statusOf(encapsulation('sender', 'ledger'));
    const received = await statusOf(decapsulation('receiver', 'ledger', { ciphertextRef: { name: 'sender' } }));

    const { shared_secret: secret, ciphertext } = cluster.entries('sender');
    const { raw } = await readPublicKey(cluster.entries('ledger').public_key);
    expect(cluster.entries('receiver')).toEqual({ shared_secret: secret });
    expect(pair).toMatchObject({ status: 'Success', algorithm, fingerprint: sha256(raw).slice(0, 10) });
    expect(sent).toMatchObject({ ciphertext: ciphertext.toString('hex'), recipient: sha256(raw) });
    expect([sent.fingerprint, received.fingerprint]).toEqual(Array(2).fill(sha256(secret).slice(0, 10)));
  });

  it.each([
    [{}, 'sha256', 32],
    [{ algorithm: 'hkdf_sha384', keyLength: 48, salt: '00FF10', info: '6f72' }, 'sha384', 48],
    [{ algorithm: 'HKDF-SHA512', keyLength: 64, salt: '', info: '' }, 'sha512', 64],
  ])('derives with %j what HKDF gives', async (spec, hash, length) => {
    for (const object of exchange().slice(0, 2)) await cluster.apply(object);
    await cluster.apply(derivedKey('session', 'sender', spec));
    const [salt, info] = [spec.salt, spec.info].map((hex) => Buffer.from(hex ?? '', 'hex'));
    const expected = hkdfSync(hash, cluster.entries('sender').shared_secret, salt, info, length);
    expect(cluster.entries('session').key).toEqual(Buffer.from(expected));
  });

  it.each([
    ['upper-case hex', (bytes) => bytes.toString('hex').toUpperCase()],
    ['base64', (bytes) => bytes.toString('base64')],
    ['folded base64', (bytes) => bytes.toString('base64').replace(/.{64}/g, '$&\r\n')],
  ])('reads a ciphertext as %s', async (_form, encode) => {
    for (const object of exchange().slice(0, 2)) await cluster.apply(object);
    await cluster.apply(
      decapsulation('receiver', 'ledger', { ciphertext: encode(cluster.entries('sender').ciphertext) }),
    );
    expect(cluster.entries('receiver').shared_secret).toEqual(cluster.entries('sender').shared_secret);
  });

  it('records a ciphertext that was made elsewhere without a Secret, and derives nothing from it', async () => {
    for (const object of exchange().slice(0, 2)) await cluster.apply(object);
    const { ciphertext, recipient } = cluster.get('QuantumEncapsulateSecret', 'sender').status;
    expect(await statusOf(encapsulation('outside', 'ledger', { ciphertext }))).toMatchObject({ ciphertext, recipient });
    expect(cluster.get('Secret', 'outside')).toBeUndefined();

    await cluster.apply(decapsulation('receiver', 'ledger', { ciphertextRef: { name: 'outside' } }));
    expect(cluster.entries('receiver').shared_secret).toEqual(cluster.entries('sender').shared_secret);
    expect(await refusalOf(cluster.apply(derivedKey('session', 'outside')))).toContain('has no Secret');
  });

  it('refuses a ciphertext that was made for another key pair, which would give a wrong secret', async () => {
    for (const object of [...exchange().slice(0, 2), keyPair('other')]) await cluster.apply(object);
    const refusal = await refusalOf(
      cluster.apply(decapsulation('receiver', 'other', { ciphertextRef: { name: 'sender' } })),
    );
    expect(refusal).toMatch(
      /spec.ciphertextRef: "sender" was made for public key \w{10}, which is no kept revision of key pair "other"/,
    );
  });

  it('reports the time of each operation', async () => {
    const timings = [];
    cluster.services.computed = (operation, algorithm, seconds) => timings.push([operation, algorithm, seconds > 0]);
    for (const object of exchange()) await cluster.apply(object);
    expect(timings).toEqual([
      ['encapsulate', 'ML-KEM-768', true],
      ['decapsulate', 'ML-KEM-768', true],
      ['derive', 'HKDF-SHA256', true],
    ]);
  });

  it('asks for the kind when both sides share a name', async () => {
    await cluster.apply(keyPair('ledger'));
    await cluster.apply(encapsulation('both', 'ledger'));
    await cluster.apply(
      decapsulation('both', 'ledger', { ciphertextRef: { name: 'both' }, outputSecretName: 'other' }),
    );
    expect(await refusalOf(cluster.apply(derivedKey('session', 'both')))).toContain('Add the kind');
    const status = await statusOf(derivedKey('session', { name: 'both', kind: 'QuantumDecapsulateSecret' }));
    expect(status.dependsOn).toMatchObject([{ kind: 'QuantumDecapsulateSecret', algorithm: 'ML-KEM-768' }]);
  });
});

describe('a key pair', () => {
  it.each([
    [{ algorithm: 'kyber-1024' }, 'ML-KEM-1024'],
    [{}, 'X-Wing'],
    [{ useCase: 'backup-archive' }, 'MLKEM1024-P384'],
    [{ securityLevel: 1, mode: 'pq-only' }, 'ML-KEM-512'],
  ])('with %j shows the standard name %s', async (spec, algorithm) => {
    expect(await statusOf(resource('QuantumKEMKeyPair', 'ledger', spec))).toMatchObject({ algorithm });
  });

  it('registers a public key with CRLF and text above it, which can be encapsulated to and no more', async () => {
    const own = await statusOf(keyPair('ledger'));
    const publicKey = `From our partner:\n${own.publicKey}`.replaceAll('\n', '\r\n');
    expect(await statusOf(keyPair('partner', { publicKey }))).toMatchObject({
      publicKey: own.publicKey,
      fingerprint: own.fingerprint,
    });
    expect(cluster.get('Secret', 'partner')).toBeUndefined();
    await cluster.apply(encapsulation('sender', 'partner'));
    const toSender = { ciphertextRef: { name: 'sender' } };
    expect(await refusalOf(cluster.apply(decapsulation('receiver', 'partner', toSender)))).toContain('has no Secret');
    expect((await statusOf(decapsulation('receiver', 'ledger', toSender))).status).toBe('Success');
  });

  it('imports a private key from the only entry of a Secret', async () => {
    const own = await statusOf(keyPair('ledger'));
    await cluster.apply(plainSecret('old', { 'ledger.pem': cluster.entries('ledger').private_key }));
    const imported = await statusOf(resource('QuantumKEMKeyPair', 'copy', { importFrom: { name: 'old' } }));
    expect(imported).toMatchObject({ fingerprint: own.fingerprint, algorithm: 'ML-KEM-768' });
    expect(cluster.entries('copy')).toEqual(cluster.entries('ledger'));
  });

  it('refuses a public key that fails the modulus check of FIPS 203', async () => {
    const key = await readPublicKey(Buffer.from((await statusOf(keyPair('ledger'))).publicKey));
    const publicKey = Buffer.from(writePublicKey({ ...key, raw: Buffer.from(key.raw).fill(0xff, 0, 3) })).toString();
    expect(await refusalOf(cluster.apply(keyPair('partner', { publicKey })))).toMatch(/spec.publicKey: .*FIPS 203/);
  });

  it('refuses a private key in the spec without repeating it', async () => {
    await cluster.apply(keyPair('ledger'));
    const pem = cluster.entries('ledger').private_key.toString();
    const refusal = await refusalOf(cluster.apply(keyPair('oops', { publicKey: pem })));
    expect(refusal).toContain('use importFrom');
    expect(refusal).not.toContain(pem.split('\n')[1].slice(0, 20));
  });

  it('refuses a key of the wrong kind, whether it is named, given or imported', async () => {
    const { publicKey } = await statusOf(signingKey('release'));
    expect(await refusalOf(cluster.apply(encapsulation('sender', 'release')))).toContain(
      '"release" is a QuantumSignatureKeyPair, not a QuantumKEMKeyPair',
    );
    for (const spec of [{ publicKey }, { importFrom: { name: 'release' } }]) {
      expect(await refusalOf(cluster.apply(resource('QuantumKEMKeyPair', 'copy', spec)))).toContain(
        'Put it in a QuantumSignatureKeyPair',
      );
    }
  });
});

describe('a random number', () => {
  it('has the length asked for, and a fingerprint that gives no short one away', async () => {
    const long = await statusOf(resource('QuantumRandomNumber', 'pepper', {}));
    const short = await statusOf(resource('QuantumRandomNumber', 'pin', { bytes: 2 }));
    expect([cluster.entries('pepper').random.length, cluster.entries('pin').random.length]).toEqual([32, 2]);
    expect(long.fingerprint).toBe(sha256(cluster.entries('pepper').random).slice(0, 10));
    expect(short.fingerprint).not.toBe(sha256(cluster.entries('pin').random).slice(0, 10));
  });
});
