import { equalBytes, wipe } from '../bytes.ts';
import type { KeyAlgorithm } from '../crypto/algorithms.ts';
import { toFalconPkcs8, toPkcs8, toSpki, matchPrefix } from '../crypto/der-prefixes.ts';
import {
  inconsistentKey,
  isExpanded,
  isPrivateKey,
  requireUnwiped,
  wipeKey,
  type Key,
  type PrivateKey,
} from '../crypto/key.ts';
import { privateKeyFromRaw, publicKeyFromRaw } from '../crypto/raw-keys.ts';

/** SubjectPublicKeyInfo or PKCS#8. */
export function keyToDer(key: Key): Uint8Array {
  if (!isPrivateKey(key)) return toSpki(key.algorithm, key.raw);
  requireUnwiped(key);
  const { algorithm, raw, publicKey } = key;
  return algorithm.family === 'Falcon' ? toFalconPkcs8(algorithm, raw, publicKey.raw) : toPkcs8(algorithm, raw);
}

async function expandSeed(algorithm: KeyAlgorithm, seed: Uint8Array): Promise<Uint8Array> {
  // Node has no way to export an expanded key alone.
  return algorithm.type === 'kem'
    ? (await import('../crypto/schemes/noble-ml-kem.ts')).expandSeed(algorithm, seed)
    : (await import('../crypto/schemes/noble-ml-dsa.ts')).expandSeed(algorithm, seed);
}

/** PKCS#8 with an ML-KEM or ML-DSA key in its expanded form. Any other key is as `keyToDer` writes it. */
export async function keyToExpandedDer(key: PrivateKey): Promise<Uint8Array> {
  if (!key.algorithm.expandedKeyLength || isExpanded(key)) return keyToDer(key);
  requireUnwiped(key);
  const expanded = await expandSeed(key.algorithm, key.raw);
  const der = toPkcs8(key.algorithm, expanded);
  wipe(expanded);
  return der;
}

async function expandsTo(algorithm: KeyAlgorithm, seed: Uint8Array, expanded: Uint8Array): Promise<boolean> {
  const expected = await expandSeed(algorithm, seed);
  const agrees = equalBytes(expected, expanded);
  wipe(expected);
  return agrees;
}

export async function keyFromDer(der: Uint8Array): Promise<Key> {
  const { type, algorithm, raw, publicKey, expanded } = matchPrefix(der) ?? (await import('./asn1.ts')).parseKey(der);
  if (type === 'public') return publicKeyFromRaw(algorithm, raw);

  const key = await privateKeyFromRaw(algorithm, raw);
  const publicKeyAgrees = !publicKey || equalBytes(publicKey, key.publicKey.raw);
  if (publicKeyAgrees && (!expanded || (await expandsTo(algorithm, raw, expanded)))) return key;
  wipeKey(key);
  throw inconsistentKey(algorithm.name);
}
