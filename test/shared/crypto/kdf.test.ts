import { hkdf } from '@noble/hashes/hkdf.js';
import * as sha2 from '@noble/hashes/sha2.js';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fromText, toHex } from '../../../shared/bytes.ts';
import { algorithmsOf, findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { digestOf, fingerprintOf } from '../../../shared/crypto/fingerprint.ts';
import { deriveKey } from '../../../shared/crypto/kdf.ts';
import { QubessecError } from '../../../shared/errors.ts';

it.each(algorithmsOf('kdf'))('$name agrees with noble', (algorithm) => {
  const bytes = fc.uint8Array({ maxLength: 200 });
  fc.assert(
    fc.property(bytes, bytes, bytes, fc.integer({ min: 1, max: algorithm.maxLength }), (secret, salt, info, length) => {
      const expected = hkdf(sha2[algorithm.hash], secret, salt, info, length);
      expect(toHex(deriveKey(algorithm, secret, { length, salt, info }))).toBe(toHex(expected));
    }),
    { seed: 1, numRuns: 30 },
  );
});

it.each([{ length: 0 }, { length: 1.5 }, { length: 8161 }, { length: 32, info: new Uint8Array(1025) }])(
  'refuses what HKDF-SHA256 cannot do (%#)',
  (derivation) => {
    expect(() => deriveKey(findAlgorithm('HKDF-SHA256'), new Uint8Array(32), derivation)).toThrow(QubessecError);
  },
);

it('makes a fingerprint of the first ten digits of SHA-256', () => {
  expect(digestOf(fromText('abc'))).toBe(toHex(sha2.sha256(fromText('abc'))));
  expect(fingerprintOf(fromText('abc'))).toBe('ba7816bf8f');
});
