import { randomBytes } from 'node:crypto';
import { ml_kem1024, ml_kem512, ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import { equalBytes, wipe } from '../../bytes.ts';
import type { KemAlgorithm, NameOf } from '../algorithms.ts';
import { entryFor, type KemScheme } from './scheme.ts';

const SETS: Record<NameOf<'ML-KEM'>, typeof ml_kem512> = {
  'ML-KEM-512': ml_kem512,
  'ML-KEM-768': ml_kem768,
  'ML-KEM-1024': ml_kem1024,
};

export function expandSeed(algorithm: KemAlgorithm, seed: Uint8Array): Uint8Array {
  return entryFor(SETS, algorithm).keygen(seed).secretKey;
}

export function mlKem(algorithm: KemAlgorithm): KemScheme {
  const kem = entryFor(SETS, algorithm);

  /** noble makes the checks of FIPS 203 section 7 as it works; only a round trip shows a wrong secret vector. */
  function checkExpanded(key: Uint8Array): Uint8Array {
    const { cipherText, sharedSecret } = kem.encapsulate(kem.getPublicKey(key));
    if (!equalBytes(kem.decapsulate(cipherText, key), sharedSecret)) throw new Error('The key is inconsistent.');
    return Uint8Array.from(key);
  }

  return {
    generate: () => randomBytes(algorithm.privateKeyLength),
    loadPublic(raw) {
      // The modulus check is part of encapsulation, and a bad key must be refused when it is read.
      kem.encapsulate(raw);
      return {
        encapsulate() {
          const { cipherText, sharedSecret } = kem.encapsulate(raw);
          return { ciphertext: cipherText, sharedSecret };
        },
      };
    },
    loadPrivate(raw) {
      const key = raw.length === algorithm.expandedKeyLength ? checkExpanded(raw) : expandSeed(algorithm, raw);
      return {
        publicKey: kem.getPublicKey(key),
        decapsulate: (ciphertext) => kem.decapsulate(ciphertext, key),
        wipe: () => wipe(key),
      };
    },
  };
}
