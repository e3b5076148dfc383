import { QubessecError } from '../errors.ts';
import { HYBRID_SEED_LENGTH, type KeyAlgorithm } from './algorithms.ts';
import { kemScheme, signatureSchemeForReading } from './backend.ts';
import { kemKeys, signatureKeys, type PrivateKey, type PublicKey } from './key.ts';
import { expandHybridSeed } from './schemes/hybrid-kem.ts';

function requireLength(what: string, raw: Uint8Array, lengths: readonly (number | undefined)[]): void {
  if (lengths.includes(raw.length)) return;
  const expected = lengths.filter((length) => length !== undefined).join(' or ');
  throw new QubessecError(
    'invalid_key',
    `The ${what} has ${raw.length} bytes instead of ${expected}. Check the algorithm, and that the key was copied whole.`,
  );
}

/** Checks a raw public key, and copies it. */
export async function publicKeyFromRaw(algorithm: KeyAlgorithm, raw: Uint8Array): Promise<PublicKey> {
  requireLength(`${algorithm.name} public key`, raw, [algorithm.publicKeyLength]);
  const key = { algorithm, raw: new Uint8Array(raw) };
  if (algorithm.type === 'kem') kemKeys.publicKey(await kemScheme(algorithm), key);
  else signatureKeys.publicKey(await signatureSchemeForReading(algorithm), key);
  return key;
}

function copyInStoredForm(algorithm: KeyAlgorithm, raw: Uint8Array): Uint8Array {
  const isSeedToExpand = raw.length === HYBRID_SEED_LENGTH && raw.length !== algorithm.privateKeyLength;
  if (algorithm.type === 'kem' && algorithm.parts && isSeedToExpand) return expandHybridSeed(algorithm.parts, raw);
  requireLength(`${algorithm.name} private key`, raw, [algorithm.privateKeyLength, algorithm.expandedKeyLength]);
  return new Uint8Array(raw);
}

/**
 * Checks a raw private key in any form that its standard defines, and copies it. The forms differ in length: a seed,
 * an expanded key, the halves of a composite, or the one seed from which the CFRG derives the halves of a hybrid KEM.
 */
export async function privateKeyFromRaw(algorithm: KeyAlgorithm, given: Uint8Array): Promise<PrivateKey> {
  const key = { algorithm, raw: copyInStoredForm(algorithm, given) };
  const { publicKey } =
    algorithm.type === 'kem'
      ? kemKeys.newPrivateKey(await kemScheme(algorithm), key)
      : signatureKeys.newPrivateKey(await signatureSchemeForReading(algorithm), key);
  return { ...key, publicKey: { algorithm, raw: new Uint8Array(publicKey) } };
}

/** A private key as liboqs exports it, which for ML-KEM and ML-DSA is never the seed. */
export async function privateKeyFromExpanded(algorithm: KeyAlgorithm, raw: Uint8Array): Promise<PrivateKey> {
  requireLength(`${algorithm.name} private key`, raw, [algorithm.expandedKeyLength ?? algorithm.privateKeyLength]);
  return privateKeyFromRaw(algorithm, raw);
}
