// The members of an Algorithm Key Pair, which JOSE and COSE share.
import { equalBytes } from '../bytes.ts';
import { HYBRID_SEED_LENGTH, type KeyAlgorithm } from '../crypto/algorithms.ts';
import { inconsistentKey, requireUnwiped, wipeKey, type Key, type PrivateKey } from '../crypto/key.ts';
import { privateKeyFromRaw, publicKeyFromRaw } from '../crypto/raw-keys.ts';
import { QubessecError } from '../errors.ts';

function privateMemberLength({ family, privateKeyLength }: KeyAlgorithm): number {
  return family === 'hybrid-KEM' ? HYBRID_SEED_LENGTH : privateKeyLength;
}

export function privateMemberOf(key: PrivateKey, format: string): Uint8Array {
  requireUnwiped(key);
  if (key.raw.length === privateMemberLength(key.algorithm)) return key.raw;
  throw new QubessecError(
    'unsupported_format',
    `A private ${format} holds the key's seed, and this ${key.algorithm.name} key is not kept as one. Use PEM or DER.`,
  );
}

export async function fromMembers(algorithm: KeyAlgorithm, pub: Uint8Array, priv?: Uint8Array): Promise<Key> {
  if (!priv) return publicKeyFromRaw(algorithm, pub);
  const length = privateMemberLength(algorithm);
  if (priv.length !== length) {
    const problem = `"priv" has ${priv.length} bytes, and for ${algorithm.name} it must have ${length}.`;
    throw new QubessecError('invalid_key', `${problem} Export the key again, or give it as PEM.`);
  }
  const key = await privateKeyFromRaw(algorithm, priv);
  if (equalBytes(key.publicKey.raw, pub)) return key;
  wipeKey(key);
  throw inconsistentKey(algorithm.name);
}
