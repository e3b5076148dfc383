import { wipe } from '../bytes.ts';
import type { KeyAlgorithm } from '../crypto/algorithms.ts';
import { unload } from './loaded.ts';

/** Keys are plain data, so they can be sent to a worker. */
export interface PublicKey {
  readonly algorithm: KeyAlgorithm;
  readonly raw: Uint8Array;
  /** Keeps a private key, which has the other two fields, from passing for a public one. */
  readonly publicKey?: never;
}

export interface PrivateKey {
  readonly algorithm: KeyAlgorithm;
  readonly publicKey: PublicKey;
  /** As the algorithm's standard serialises it. For ML-KEM and ML-DSA, the seed, or the expanded key if there is none. */
  readonly raw: Uint8Array;
}

export type Key = PublicKey | PrivateKey;

export function isPrivateKey(key: Key): key is PrivateKey {
  return key.publicKey !== undefined;
}

export function publicKeyOf(key: Key): PublicKey {
  return isPrivateKey(key) ? key.publicKey : key;
}

export function isExpanded(key: PrivateKey): boolean {
  return key.raw.length === key.algorithm.expandedKeyLength;
}

/** Overwrites a private key. Any later use of it throws; its public key stays usable. */
export function wipeKey(key: PrivateKey): void {
  unload(key);
  wipe(key.raw);
}
