import { createHash, diffieHellman, randomBytes, type KeyObject } from 'node:crypto';
import { concatBytes, wipe } from '../../bytes.ts';
import { HYBRID_SEED_LENGTH, type HybridKemParts, type KemAlgorithm } from '../algorithms.ts';
import { CURVES, curvePublicKey, generateCurveKey, joinPrivateKeys } from './curves.ts';
import type { Decapsulator, KemScheme } from './scheme.ts';

/** The CFRG's key derivation: from one seed to the ML-KEM seed followed by the classical key. */
export function expandHybridSeed({ lattice, curve }: HybridKemParts, seed: Uint8Array): Uint8Array {
  const split = lattice.privateKeyLength;
  const stream = createHash('shake256', { outputLength: split + CURVES[curve].seedLength })
    .update(seed)
    .digest();
  const key = joinPrivateKeys(stream.subarray(0, split), CURVES[curve].fromSeed(stream.subarray(split)));
  wipe(stream);
  return key;
}

/**
 * The construction that X-Wing, the CFRG's concrete hybrid KEMs and LAMPS's composite ML-KEM share.
 * Hand-written because noble's hybrids cannot use OpenSSL (X-Wing takes 11 times as long) or a key stored as two halves.
 */
export function hybridKem(algorithm: KemAlgorithm, parts: HybridKemParts, mlKem: KemScheme): KemScheme {
  const { lattice, label } = parts;
  const curve = CURVES[parts.curve];
  const keepsSeed = algorithm.privateKeyLength === HYBRID_SEED_LENGTH;

  function combine(secrets: [Uint8Array, Uint8Array], ephemeral: Uint8Array, recipient: Uint8Array): Uint8Array {
    const hash = createHash('sha3-256');
    for (const part of [...secrets, ephemeral, recipient]) hash.update(part);
    wipe(...secrets);
    return hash.update(label).digest();
  }

  function ephemeralKey(): KeyObject {
    const raw = generateCurveKey(curve);
    const key = curve.importPrivate(raw);
    wipe(raw);
    return key;
  }

  function loadHalves(raw: Uint8Array): Decapsulator {
    const privateKey = curve.importPrivate(raw.subarray(lattice.privateKeyLength));
    const decapsulator = mlKem.loadPrivate(raw.subarray(0, lattice.privateKeyLength));
    const recipient = curvePublicKey(privateKey);
    return {
      publicKey: concatBytes(decapsulator.publicKey, recipient),
      wipe: decapsulator.wipe,
      decapsulate(ciphertext) {
        const ephemeral = ciphertext.subarray(lattice.ciphertextLength);
        const agreed = diffieHellman({ privateKey, publicKey: curve.importPublic(ephemeral) });
        const secret = decapsulator.decapsulate(ciphertext.subarray(0, lattice.ciphertextLength));
        return combine([secret, agreed], ephemeral, recipient);
      },
    };
  }

  return {
    generate: () =>
      keepsSeed ? randomBytes(HYBRID_SEED_LENGTH) : joinPrivateKeys(mlKem.generate(), generateCurveKey(curve)),
    loadPublic(raw) {
      const encapsulator = mlKem.loadPublic(raw.subarray(0, lattice.publicKeyLength));
      const recipient = raw.subarray(lattice.publicKeyLength);
      const publicKey = curve.importPublic(recipient);
      // An X25519 point of small order imports well and fails only in use, and a bad key must be refused when it is read.
      if (parts.curve === 'X25519') diffieHellman({ privateKey: ephemeralKey(), publicKey });
      return {
        encapsulate() {
          const privateKey = ephemeralKey();
          const ephemeral = curvePublicKey(privateKey);
          const { ciphertext, sharedSecret } = encapsulator.encapsulate();
          return {
            ciphertext: concatBytes(ciphertext, ephemeral),
            sharedSecret: combine([sharedSecret, diffieHellman({ privateKey, publicKey })], ephemeral, recipient),
          };
        },
      };
    },
    loadPrivate(raw) {
      if (!keepsSeed) return loadHalves(raw);
      const halves = expandHybridSeed(parts, raw);
      try {
        return loadHalves(halves);
      } finally {
        wipe(halves);
      }
    },
  };
}
