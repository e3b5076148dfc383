import { QubessecError } from '../errors.ts';
import type { KemAlgorithm, KeyAlgorithm } from './algorithms.ts';
import { kemScheme } from './backend.ts';
import { kemKeys, type PrivateKey, type PublicKey } from './key.ts';
import type { Encapsulation } from './schemes/scheme.ts';

export type { Encapsulation };

export function requireKem(algorithm: KeyAlgorithm): KemAlgorithm {
  if (algorithm.type === 'kem') return algorithm;
  throw new QubessecError(
    'wrong_algorithm',
    `This key is ${algorithm.name}, which signs and cannot encapsulate. Use a KEM key pair, such as ML-KEM-768.`,
  );
}

export async function encapsulate(publicKey: PublicKey): Promise<Encapsulation> {
  return kemKeys.publicKey(await kemScheme(requireKem(publicKey.algorithm)), publicKey).encapsulate();
}

/** A ciphertext that was made for another key of the same algorithm gives a wrong secret, not an error. */
export async function decapsulate(privateKey: PrivateKey, ciphertext: Uint8Array): Promise<Uint8Array> {
  const algorithm = requireKem(privateKey.algorithm);
  const { name, ciphertextLength } = algorithm;
  if (ciphertext.length !== ciphertextLength) {
    throw new QubessecError(
      'invalid_ciphertext',
      `The ciphertext has ${ciphertext.length} bytes, and ${name} needs ${ciphertextLength}. Check that it was made for this key and copied whole.`,
    );
  }
  const decapsulator = kemKeys.privateKey(await kemScheme(algorithm), privateKey);
  try {
    return decapsulator.decapsulate(ciphertext);
  } catch (error) {
    if (!algorithm.parts) throw error;
    throw new QubessecError(
      'invalid_ciphertext',
      `The ciphertext does not end in a valid ${algorithm.parts.curve} point. Check that it was made for this ${name} key.`,
    );
  }
}
