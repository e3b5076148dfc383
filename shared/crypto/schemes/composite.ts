import { createHash, sign, verify } from 'node:crypto';
import { concatBytes, fromText } from '../../bytes.ts';
import type { CompositeParts } from '../algorithms.ts';
import { CURVES, curvePublicKey, generateCurveKey, joinPrivateKeys } from './curves.ts';
import type { SignatureScheme } from './scheme.ts';

const PREFIX = fromText('CompositeAlgorithmSignatures2025');
const PREHASH_LENGTH = 64;

/**
 * Composite ML-DSA (draft-ietf-lamps-pq-composite-sigs-19): both halves sign one message, and both must verify.
 * Hand-written because neither OpenSSL 3.5 nor noble 0.8 implements this draft.
 */
export function composite(parts: CompositeParts, mlDsa: SignatureScheme): SignatureScheme {
  const { lattice } = parts;
  const curve = CURVES[parts.curve];
  const label = fromText(parts.label);
  const prehash = parts.label.endsWith('SHAKE256') ? 'shake256' : 'sha512';

  /** M' in the draft. */
  function representative(message: Uint8Array, context: Uint8Array): Uint8Array {
    const digest = createHash(prehash, { outputLength: PREHASH_LENGTH }).update(message).digest();
    return concatBytes(PREFIX, label, Uint8Array.of(context.length), context, digest);
  }

  return {
    generate: () => joinPrivateKeys(mlDsa.generate(), generateCurveKey(curve)),
    loadPublic(raw) {
      const verifier = mlDsa.loadPublic(raw.subarray(0, lattice.publicKeyLength));
      const publicKey = curve.importPublic(raw.subarray(lattice.publicKeyLength));
      return {
        verify(message, signature, context) {
          const signed = representative(message, context);
          return (
            verifier.verify(signed, signature.subarray(0, lattice.signatureLength), label) &&
            verify(curve.hash, signed, publicKey, signature.subarray(lattice.signatureLength))
          );
        },
      };
    },
    loadPrivate(raw) {
      const privateKey = curve.importPrivate(raw.subarray(lattice.privateKeyLength));
      const signer = mlDsa.loadPrivate(raw.subarray(0, lattice.privateKeyLength));
      return {
        publicKey: concatBytes(signer.publicKey, curvePublicKey(privateKey)),
        wipe: signer.wipe,
        sign(message, context) {
          const signed = representative(message, context);
          return concatBytes(signer.sign(signed, label), sign(curve.hash, signed, privateKey));
        },
      };
    },
  };
}
