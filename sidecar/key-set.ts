import { type Jwk, keyToJwk } from '../shared/keys/jwk.ts';
import type { PublicKey } from '../shared/keys/key.ts';

/** A rotation can change the algorithm, and only ML-DSA signs tokens. */
export function tokenKeys(keys: readonly PublicKey[]): PublicKey[] {
  return keys.filter(({ algorithm }) => algorithm.family === 'ML-DSA');
}

export function keySet(keys: readonly PublicKey[]): { keys: Jwk[] } {
  return { keys: tokenKeys(keys).map(keyToJwk) };
}
