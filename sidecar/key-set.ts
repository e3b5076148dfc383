import { type Jwk, toJwks } from '../shared/keys/jwk.ts';
import type { PublicKey } from '../shared/keys/key.ts';

/** A rotation can change the algorithm, and only ML-DSA signs tokens. */
export function tokenKeys(keys: readonly PublicKey[]): PublicKey[] {
  return keys.filter(({ algorithm }) => algorithm.family === 'ML-DSA');
}

export function keySet(keys: readonly PublicKey[]): Promise<{ keys: Jwk[] }> {
  return toJwks(tokenKeys(keys));
}
