import { createHash } from 'node:crypto';
import { concatBytes, equalBytes } from '../../bytes.ts';
import type { KemAlgorithm, KeyAlgorithm, SignatureAlgorithm } from '../algorithms.ts';
import { CURVES } from '../schemes/curves.ts';
import { entryFor, type KemScheme, type SignatureScheme } from '../schemes/scheme.ts';
import { KEM_ANSWERS, PUBLIC_KEY_ANSWERS, SLH_DSA_ROOTS, pattern } from './answers.ts';
import { HASH_NAMES, requireTestedHash } from './hashes.ts';
import { requireKnownAnswer } from './state.ts';

const FALCON_SEED_LENGTH = 48;

function digest(...parts: Uint8Array[]): string {
  return createHash('sha256')
    .update(concatBytes(...parts))
    .digest('hex');
}

function patternKey({ parts, privateKeyLength }: KeyAlgorithm): Uint8Array {
  if (!parts?.curve.startsWith('P-')) return pattern(privateKeyLength);
  const curve = CURVES[parts.curve];
  return concatBytes(pattern(parts.lattice.privateKeyLength), curve.fromSeed(pattern(curve.seedLength)));
}

/**
 * Node takes no randomness from its caller, so encapsulation has no known answer and is tested by a round trip. The
 * fixed ciphertext is the end of the public key: that needs no storing, and ends in a valid point where there is a curve.
 */
export function testKem(algorithm: KemAlgorithm, scheme: KemScheme): void {
  HASH_NAMES.forEach(requireTestedHash);
  requireKnownAnswer(algorithm.name, () => {
    const key = scheme.loadPrivate(patternKey(algorithm));
    const fixedSecret = key.decapsulate(key.publicKey.subarray(-algorithm.ciphertextLength));
    const { ciphertext, sharedSecret } = scheme.loadPublic(key.publicKey).encapsulate();
    return (
      digest(key.publicKey, fixedSecret) === entryFor(KEM_ANSWERS, algorithm) &&
      equalBytes(key.decapsulate(ciphertext), sharedSecret)
    );
  });
}

/** Signatures are randomised, so the known answer is the public key, under which a new signature must verify. */
export async function testSignature(algorithm: SignatureAlgorithm, scheme: SignatureScheme): Promise<void> {
  HASH_NAMES.forEach(requireTestedHash);
  const falcon = algorithm.family === 'Falcon' ? await import('../schemes/falcon.ts') : undefined;

  function knownKey(): Uint8Array {
    if (falcon) return falcon.keyFromSeed(algorithm, pattern(FALCON_SEED_LENGTH));
    if (algorithm.family !== 'SLH-DSA') return patternKey(algorithm);
    // Node cannot derive this key from a seed. Verifying recomputes the root, so that is the known answer.
    const root = Buffer.from(entryFor(SLH_DSA_ROOTS, algorithm), 'hex');
    return concatBytes(pattern(algorithm.privateKeyLength - root.length), root);
  }

  requireKnownAnswer(algorithm.name, () => {
    const key = scheme.loadPrivate(knownKey());
    const [message, context] = [pattern(64), pattern(algorithm.takesContext ? 8 : 0)];
    const signature = key.sign(message, context);
    const verifier = scheme.loadPublic(key.publicKey);
    return (
      (algorithm.family === 'SLH-DSA' || digest(key.publicKey) === entryFor(PUBLIC_KEY_ANSWERS, algorithm)) &&
      verifier.verify(message, signature, context) &&
      !verifier.verify(message.subarray(1), signature, context) &&
      !(algorithm.takesContext && verifier.verify(message, signature, context.subarray(1)))
    );
  });
}
