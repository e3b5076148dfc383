import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { selfTestFailure } from '../../../shared/crypto/selftest/state.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { keyFromCose, keyToCose } from '../../../shared/formats/cose.ts';
import { keyToDer } from '../../../shared/formats/der.ts';
import { keyFromJwk, keyToJwk } from '../../../shared/formats/jwk.ts';
import { MAX_FILE_BYTES, readKey, writePrivateKey, writePublicKey } from '../../../shared/formats/pem.ts';
import { readCertificates, writeCertificates } from '../../../shared/x509/certificate.ts';
import { parseAltName } from '../../../shared/x509/names.ts';
import { issue } from '../x509/issuing.ts';

const names = ['ML-KEM-512', 'X-Wing', 'MLKEM768-P256', 'ML-DSA-44', 'MLDSA65-ECDSA-P256', 'Falcon512'];
const keys = await Promise.all(names.map((name) => generateKeyPair(findAlgorithm(name))));
const halves = keys.flatMap((key) => [key, key.publicKey]);
const signing = halves.filter(({ algorithm }) => algorithm.family === 'ML-DSA');
const { certificate } = await issue('ML-DSA-44', { role: 'ca', altNames: ['example.org', '::1'].map(parseAltName) });

/** Random bytes seldom get past the first check, so most inputs are valid ones with a few edits where the structure is. */
function damaged(samples) {
  const edit = fc.tuple(fc.oneof(fc.nat(200), fc.nat()), fc.nat(2), fc.uint8Array({ maxLength: 2 }));
  const edited = fc.tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }));
  const apply = (bytes, [at, removed, added]) =>
    Buffer.concat([bytes.subarray(0, at % bytes.length), added, bytes.subarray((at % bytes.length) + removed)]);
  const overwritten = fc.tuple(fc.constantFrom(...samples), fc.nat(1700), fc.nat(255));
  return fc.oneof(
    fc.uint8Array(),
    edited.map(([sample, edits]) => edits.reduce(apply, sample)),
    overwritten.map(([sample, at, byte]) => apply(sample, [at, 1, Uint8Array.of(byte)])),
  );
}

const jwk = keyToJwk(signing[0]);
const jwks = fc.oneof(
  fc.jsonValue(),
  fc
    .tuple(fc.constantFrom(...Object.keys(jwk)), fc.jsonValue())
    .map(([member, value]) => ({ ...jwk, [member]: value })),
);

async function expectValueOrCodedError(read, input) {
  const outcome = await (async () => read(input))().then(
    () => 'read',
    (error) => error,
  );
  if (outcome !== 'read') expect(outcome).toBeInstanceOf(QubessecError);
  expect(selfTestFailure()).toBeUndefined();
}

it.each([
  ['PEM', readKey, damaged(keys.flatMap((key) => [writePrivateKey(key), writePublicKey(key.publicKey)]))],
  ['DER', readKey, damaged(halves.map(keyToDer))],
  ['COSE_Key', keyFromCose, damaged(signing.map(keyToCose))],
  ['JWK', keyFromJwk, jwks],
  ['certificate', readCertificates, damaged([certificate.der, writeCertificates([certificate])])],
  [
    'alternative name',
    parseAltName,
    fc.oneof(fc.string({ unit: 'binary' }), fc.string(), fc.webUrl(), fc.emailAddress()),
  ],
])('the %s reader gives a value or a coded error', async (_, read, inputs) => {
  await fc.assert(
    fc.asyncProperty(inputs, (input) => expectValueOrCodedError(read, input)),
    { seed: 1, numRuns: 600 },
  );
});

it.each([
  ['nested sequences', Buffer.alloc(MAX_FILE_BYTES, Uint8Array.of(0x30, 0x80))],
  ['nested arrays', Buffer.alloc(MAX_FILE_BYTES, 0x81)],
  ['a huge length', Buffer.from('3084ffffffff', 'hex')],
  ['endless BEGIN lines', Buffer.alloc(MAX_FILE_BYTES, '-----BEGIN A-----')],
  ['endless empty blocks', Buffer.alloc(32 * 32_000, '-----BEGIN A----------END A-----')],
])('refuses %s', async (_, bytes) => {
  for (const read of [readKey, keyFromCose, readCertificates]) await expect(read(bytes)).rejects.toThrow(QubessecError);
});
