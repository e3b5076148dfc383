import { randomBytes } from 'node:crypto';
import { ml_dsa44, ml_dsa65, ml_dsa87 } from '@noble/post-quantum/ml-dsa.js';
import { wipe } from '../../bytes.ts';
import type { NameOf, SignatureAlgorithm } from '../algorithms.ts';
import { isConsistent } from './ml-dsa-consistency.ts';
import { entryFor, type SignatureScheme } from './scheme.ts';

const SETS: Record<NameOf<'ML-DSA'>, typeof ml_dsa44> = {
  'ML-DSA-44': ml_dsa44,
  'ML-DSA-65': ml_dsa65,
  'ML-DSA-87': ml_dsa87,
};

export function expandSeed(algorithm: SignatureAlgorithm, seed: Uint8Array): Uint8Array {
  return entryFor(SETS, algorithm).keygen(seed).secretKey;
}

export function mlDsa(algorithm: SignatureAlgorithm): SignatureScheme {
  const dsa = entryFor(SETS, algorithm);

  function fromExpanded(raw: Uint8Array): { publicKey: Uint8Array; secretKey: Uint8Array } {
    const publicKey = dsa.getPublicKey(raw);
    if (!isConsistent(algorithm, raw, publicKey)) throw new Error('The key is inconsistent.');
    return { publicKey, secretKey: Uint8Array.from(raw) };
  }

  return {
    generate: () => randomBytes(algorithm.privateKeyLength),
    loadPublic: (raw) => ({
      verify: (message, signature, context) => dsa.verify(signature, message, raw, { context }),
    }),
    loadPrivate(raw) {
      const { publicKey, secretKey } = raw.length === algorithm.expandedKeyLength ? fromExpanded(raw) : dsa.keygen(raw);
      return {
        publicKey,
        sign: (message, context) => dsa.sign(message, secretKey, { context }),
        wipe: () => wipe(secretKey),
      };
    },
  };
}
