import { falcon1024, falcon1024padded, falcon512, falcon512padded } from '@noble/post-quantum/falcon.js';
import type { NameOf, SignatureAlgorithm } from '../algorithms.ts';
import { entryFor, type SignatureScheme } from './scheme.ts';

const SETS: Record<NameOf<'Falcon'>, { compressed: typeof falcon512; padded: typeof falcon512padded; logN: number }> = {
  Falcon512: { compressed: falcon512, padded: falcon512padded, logN: 9 },
  Falcon1024: { compressed: falcon1024, padded: falcon1024padded, logN: 10 },
};

export function keyFromSeed(algorithm: SignatureAlgorithm, seed: Uint8Array): Uint8Array {
  return entryFor(SETS, algorithm).compressed.keygen(seed).secretKey;
}

/** Round 3 Falcon. Like liboqs, it makes compressed signatures and accepts padded ones too. */
export function falcon(algorithm: SignatureAlgorithm): SignatureScheme {
  const { compressed, padded, logN } = entryFor(SETS, algorithm);
  return {
    generate: () => compressed.keygen().secretKey,
    loadPublic(raw) {
      if (raw[0] !== logN) throw new Error('The key has the wrong header.');
      return {
        verify: (message, signature) =>
          compressed.verify(signature, message, raw) ||
          (signature.length === padded.lengths.signature && padded.verify(signature, message, raw)),
      };
    },
    loadPrivate: (raw) => ({
      publicKey: compressed.getPublicKey(raw),
      sign: (message) => compressed.sign(message, raw),
    }),
  };
}
