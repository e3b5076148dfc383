import { createPublicKey, verify } from 'node:crypto';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { AEAD_ChaCha20Poly1305, KDF_HKDF_SHA256, KEM_ML_KEM_768 } from '@panva/hpke-noble';
import fc from 'fast-check';
import { CipherSuite } from 'hpke';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { beforeEach, describe, expect, it } from 'vitest';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { MAX_MESSAGE_BYTES } from '../../../sidecar/socket/bodies.ts';
import { OPERATIONS } from '../../../sidecar/socket/operations.ts';
import { MAX_BODY_BYTES } from '../../../sidecar/socket/receive.ts';
import { resource } from '../../support/memory-cluster.ts';
import { clusterWithKeys, pod, rotate } from '../../support/pods.ts';
import { startSidecar } from '../../support/sidecar.ts';

const base64 = (value) => Buffer.from(value).toString('base64');
const message = base64('an order');
let cluster;
let sidecar;

const call = (path, body) => sidecar.call(`/v1/keys/${path}`, body);
const failure = ({ status, body }) => [status, body.code];

async function answer(path, body) {
  const response = await call(path, body);
  expect(response.status, response.body.message).toBe(200);
  return response.body;
}

beforeEach(async () => {
  cluster = await clusterWithKeys();
  const keys = { sign: 'signer', 'verify.peer': 'signer', 'encapsulate.out': 'ledger', 'decapsulate.in': 'ledger' };
  sidecar = await startSidecar(cluster, pod({ ...keys, certificate: 'web' }));
  sidecar.agent = new Agent({ keepAlive: true });
  return () => sidecar.agent?.destroy();
});

it('lists the keys with the fingerprints of their resources', async () => {
  const kem = { algorithm: 'ML-KEM-768', fingerprint: cluster.get('QuantumKEMKeyPair', 'ledger').status.fingerprint };
  const { fingerprint } = cluster.get('QuantumSignatureKeyPair', 'signer').status;
  expect((await sidecar.call('/v1/keys')).body.keys).toEqual([
    { name: 'in', ...kem, operations: ['decrypt'] },
    { name: 'out', ...kem, operations: ['encrypt'] },
    { name: 'peer', algorithm: 'ML-DSA-44', fingerprint, operations: ['verify', 'verify-token', 'jwks.json'] },
    expect.objectContaining({ name: 'signer', fingerprint }),
  ]);
});

it('makes tokens with a key for session-token, and lists them for no key that cannot', async () => {
  await cluster.apply(resource('QuantumSignatureKeyPair', 'sessions', { useCase: 'session-token' }));
  await cluster.apply(resource('QuantumSignatureKeyPair', 'hybrid', {}));
  sidecar = await startSidecar(cluster, pod({ 'sign.hybrid': 'hybrid', 'sign.sessions': 'sessions' }));
  expect((await sidecar.call('/v1/keys')).body.keys).toMatchObject([
    { name: 'hybrid', operations: ['sign', 'verify'] },
    { name: 'sessions', operations: expect.arrayContaining(['token']) },
  ]);
  expect(await answer('sessions/token', { audience: 'shop' })).toHaveProperty('token');
});

it('names an age file that is sent to decrypt', async () => {
  const { body } = await call('in/decrypt', { ciphertext: base64('age-encryption.org/v1\n-> mlkem768x25519 AAAA') });
  expect(body).toMatchObject({ code: 'decryption_failed', message: expect.stringContaining('This is an age file') });
});

it.each([
  ['peer/sign', 'not_granted'],
  ['peer/token', 'not_granted'],
  ['out/decrypt', 'not_granted'],
  ['in/sign', 'not_granted'],
  ['web/sign', 'unknown_key'],
  ['__proto__/sign', 'unknown_key'],
  ['in/decapsulate', 'unknown_route'],
  ['signer/sign/', 'unknown_route'],
])('has no route %s', async (path, code) => {
  expect(failure(await call(path, { message }))).toEqual([404, code]);
});

describe('signatures', () => {
  it('are bound to their context, and OpenSSL accepts them', async () => {
    const { signature } = await answer('signer/sign', { message, context: 'c0de' });
    const key = { key: createPublicKey(sidecar.read('signer/public_key')), context: Buffer.from('c0de', 'hex') };
    expect(verify(null, Buffer.from('an order'), key, Buffer.from(signature, 'base64'))).toBe(true);
    const verdict = async (changes) =>
      (await answer('peer/verify', { message, signature, context: 'c0de', ...changes })).valid;
    const changes = [{}, { context: undefined }, { message: '' }, { signature: 'AAAA' }];
    expect(await Promise.all(changes.map(verdict))).toEqual([true, false, false, false]);
  });

  it('come from the new key after a rotation, and old ones still verify', async () => {
    const old = await answer('signer/sign', { message });
    await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-87' });
    sidecar.sync();
    const current = await answer('signer/sign', { message });
    expect(current.signature.length).toBeGreaterThan(old.signature.length);
    for (const name of ['signer', 'peer']) {
      for (const made of [old, current])
        expect(await answer(`${name}/verify`, { message, ...made })).toEqual({ valid: true });
    }
  });

  it('of a kept revision verify in a Pod that starts after the rotation', async () => {
    const old = await answer('signer/sign', { message });
    await rotate(cluster, 'QuantumSignatureKeyPair', 'signer');
    sidecar = await startSidecar(cluster, pod({ verify: 'signer' }));
    expect(await answer('signer/verify', { message, ...old })).toEqual({ valid: true });
    expect((await answer('signer/jwks.json')).keys).toHaveLength(2);
  });

  it('of another algorithm work, while its tokens say that they need ML-DSA', async () => {
    await cluster.apply(resource('QuantumSignatureKeyPair', 'falcon', { algorithm: 'Falcon512' }));
    sidecar = await startSidecar(cluster, pod({ sign: 'falcon' }));
    expect(await answer('falcon/verify', { message, ...(await answer('falcon/sign', { message })) })).toEqual({
      valid: true,
    });
    expect(failure(await call('falcon/sign', { message, context: '00' }))).toEqual([400, 'invalid_context']);
    const calls = [['token', { audience: 'a' }], ['verify-token', { audience: 'a', token: 'a.b.c' }], ['jwks.json']];
    for (const [route, body] of calls) {
      const expected = { code: 'wrong_algorithm', message: expect.stringContaining('need an ML-DSA key') };
      expect((await call(`falcon/${route}`, body)).body).toEqual(expected);
    }
  });
});

describe('encryption', () => {
  const options = { aead: 'ChaCha20-Poly1305', info: '0102', aad: base64('header') };

  it('makes a message that another HPKE library opens', async () => {
    const sealed = Buffer.from((await answer('out/encrypt', { plaintext: message, ...options })).ciphertext, 'base64');
    const suite = new CipherSuite(KEM_ML_KEM_768, KDF_HKDF_SHA256, AEAD_ChaCha20Poly1305);
    const key = await suite.DeserializePrivateKey(
      (await readPrivateKey(cluster.entries('ledger').private_key)).raw,
      true,
    );
    const bound = { info: Uint8Array.of(1, 2), aad: Buffer.from('header') };
    expect(base64(await suite.Open(key, sealed.subarray(0, 1088), sealed.subarray(1088), bound))).toBe(message);
  });

  it('takes the largest message there and back, with an earlier revision of the key', async () => {
    const plaintext = base64(Buffer.alloc(MAX_MESSAGE_BYTES, 0xff));
    const sealed = await answer('out/encrypt', { plaintext });
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger', { algorithm: 'X-Wing' });
    sidecar.sync();
    expect((await answer('in/decrypt', sealed)).plaintext === plaintext).toBe(true);
  });

  it('fails alike whatever is wrong with a message', async () => {
    const { ciphertext } = await answer('out/encrypt', { plaintext: message, ...options });
    const flipped = (at) => base64(Buffer.from(ciphertext, 'base64').map((byte, index) => byte ^ (index === at)));
    const faults = [
      ...[flipped(0), flipped(1090), '', ciphertext.slice(0, 400)].map((ciphertext) => ({ ciphertext })),
      { info: undefined },
      { aad: message },
      { aead: 'AES-256-GCM' },
    ];
    const responses = await Promise.all(
      faults.map((fault) => call('in/decrypt', { ciphertext, ...options, ...fault })),
    );
    expect(failure(responses[0])).toEqual([422, 'decryption_failed']);
    expect(new Set(responses.map(({ status, body }) => JSON.stringify([status, body]))).size).toBe(1);
  });

  it('says that the key is unavailable while its Secret is damaged, and recovers', async () => {
    const sealed = await answer('out/encrypt', { plaintext: message });
    sidecar.project('ledger', { private_key: 'garbage' });
    expect(failure(await call('in/decrypt', sealed))).toEqual([503, 'key_unavailable']);
    sidecar.sync();
    expect(await answer('in/decrypt', sealed)).toEqual({ plaintext: message });
  });
});

describe('tokens', () => {
  const terms = { audience: 'billing', challenge: 'n-1' };

  it('last 30 minutes, and jose accepts them with jwks.json', async () => {
    const { token, expiresAt } = await answer('signer/token', terms);
    const keys = await answer('peer/jwks.json');
    expect(keys).toEqual(JSON.parse(sidecar.read('signer/jwks.json')));
    const { payload } = await jwtVerify(token, createLocalJWKSet(keys), {
      audience: 'billing',
      currentDate: cluster.now,
    });
    expect(payload).toMatchObject({
      iss: 'qubessec.io/default/signer',
      sub: 'system:serviceaccount:default:default',
      nonce: 'n-1',
    });
    expect(expiresAt).toBe('2030-01-01T00:30:00.000Z');
    await cluster.advance(1_799_000);
    expect(await answer('peer/verify-token', { token, ...terms })).toEqual({ claims: payload });
    await cluster.advance(1000);
    expect(failure(await call('peer/verify-token', { token, ...terms }))).toEqual([422, 'token_expired']);
  });

  it('fail with another audience, another challenge, or no signature of the key', async () => {
    const { token } = await answer('signer/token', terms);
    const unchallenged = await answer('signer/token', { audience: 'billing' });
    const [header, payload, signature] = token.split('.');
    const endless = `${header}.${Buffer.from('{"aud":"billing","nonce":"n-1"}').toString('base64url')}`;
    const signed = Buffer.from((await answer('signer/sign', { message: base64(endless) })).signature, 'base64');
    for (const [changes, code] of [
      [{ audience: 'shop' }, 'token_wrong_audience'],
      [{ challenge: 'n-2' }, 'token_wrong_challenge'],
      [{ token: unchallenged.token }, 'token_wrong_challenge'],
      [{ token: `${endless}.${signature}` }, 'token_invalid'],
      [{ token: `${endless}.${signed.toString('base64url')}` }, 'token_invalid'],
      [{ token: `${Buffer.from('{"alg":"none"}').toString('base64url')}.${payload}.` }, 'token_invalid'],
    ]) {
      expect(failure(await call('peer/verify-token', { token, ...terms, ...changes }))).toEqual([422, code]);
    }
  });

  it('fail when the signature is spelt another way, or the header has a critical extension', async () => {
    const { token } = await answer('signer/token', terms);
    const [header, payload] = token.split('.');
    const withHeader = async (fields) => {
      const changed = JSON.stringify({ ...JSON.parse(Buffer.from(header, 'base64url')), ...fields });
      const input = `${Buffer.from(changed).toString('base64url')}.${payload}`;
      const { signature } = await answer('signer/sign', { message: base64(input) });
      return `${input}.${Buffer.from(signature, 'base64').toString('base64url')}`;
    };
    const verify = (given) => call('peer/verify-token', { token: given, ...terms });
    expect((await verify(await withHeader({ kid: 'any', b64: false }))).status).toBe(200);
    for (const given of [`${token}\n`, await withHeader({ crit: ['b64'], b64: true })]) {
      expect(failure(await verify(given))).toEqual([422, 'token_invalid']);
    }
  });
});

describe('requests', () => {
  const rawSocket = () => connect(join(sidecar.keys, 'api.sock'));

  it('with several problems hear of all, and no value is echoed', async () => {
    const { body } = await call('out/encrypt', { plaintext: 'top secret!', ad: '', info: 'xyz' });
    expect(body.message).toMatch(/"plaintext" must be a base64.*"info" must be a hex.*"ad" is not one of the fields/);
    expect(body.message).not.toContain('secret');
  });

  it('with the wrong method are told the right one', async () => {
    expect(await call('signer/sign')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
  });

  it('over the limit are refused, and the connection serves on', async () => {
    expect(failure(await call('signer/sign', Buffer.alloc(MAX_BODY_BYTES + 1, ' ')))).toEqual([413, 'body_too_large']);
    expect((await call('signer/sign', JSON.stringify({ message }).padEnd(MAX_BODY_BYTES))).status).toBe(200);
  });

  it('with large bodies wait for one that stalls, while small ones pass', async () => {
    const stalled = rawSocket();
    const head = `POST /v1/keys/signer/sign HTTP/1.1\r\ncontent-length: ${MAX_BODY_BYTES + 1}\r\n\r\n`;
    await new Promise((done) => stalled.write(head + ' '.repeat(MAX_BODY_BYTES), done));
    const order = [];
    const large = answer('signer/sign', JSON.stringify({ message }).padEnd(100_000)).then(() => order.push('large'));
    for (let count = 0; count < 20; count++) await answer('signer/sign', { message });
    order.push('small');
    stalled.destroy();
    await large;
    expect(order).toEqual(['small', 'large']);
  });

  it('that are not HTTP get an error in JSON', async () => {
    const socket = rawSocket();
    await once(socket, 'connect');
    socket.write('hello\r\n\r\n');
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400[^]*\{"code":"invalid_request"/);
  });

  it('with any body get a result or a coded error, never a failure of the sidecar', async () => {
    const routes = [...OPERATIONS].filter(([, { method }]) => method === 'POST').map(([name]) => name);
    const keyFor = (route) => ({ encrypt: 'out', decrypt: 'in' })[route] ?? 'signer';
    const valid = {
      sign: { message },
      verify: { message, signature: message },
      encrypt: { plaintext: message },
      decrypt: { ciphertext: message },
      token: { audience: 'a' },
      'verify-token': { audience: 'a', token: 'a.b.c' },
    };
    const fields =
      'message signature context plaintext ciphertext aead info aad token audience challenge expiresIn __proto__';
    const value = fc.oneof(fc.jsonValue(), fc.base64String({ size: 'large' }), fc.string({ unit: 'binary' }));
    const changes = fc.dictionary(fc.constantFrom(...fields.split(' ')), value, { maxKeys: 1 });
    const body = fc.oneof(changes, changes, fc.json(), fc.uint8Array().map(Buffer.from));
    const property = fc.asyncProperty(fc.constantFrom(...routes), body, async (route, given) => {
      const isChanges = typeof given === 'object' && !Buffer.isBuffer(given);
      const response = await call(`${keyFor(route)}/${route}`, isChanges ? { ...valid[route], ...given } : given);
      expect([200, 400, 422]).toContain(response.status);
      expect(response.status === 200).toBe(response.body.code === undefined);
    });
    await fc.assert(property, { seed: 1, numRuns: 600 });
  });
});
