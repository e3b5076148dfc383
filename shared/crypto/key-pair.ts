import { equalBytes, fromText, wipe } from '../bytes.ts';
import type { KeyAlgorithm } from './algorithms.ts';
import { kemScheme, signatureScheme } from './backend.ts';
import { decapsulate, encapsulate } from './kem.ts';
import { inconsistentKey, wipeKey, type PrivateKey } from './key.ts';
import { privateKeyFromRaw } from './raw-keys.ts';
import { failSelfTest } from './selftest/state.ts';
import { sign, verify } from './signature.ts';

const MESSAGE = fromText('pairwise consistency test');

async function halvesAgree(key: PrivateKey): Promise<boolean> {
  if (key.algorithm.type === 'kem') {
    const { ciphertext, sharedSecret } = await encapsulate(key.publicKey);
    const received = await decapsulate(key, ciphertext);
    const agree = equalBytes(sharedSecret, received);
    wipe(sharedSecret, received);
    return agree;
  }
  // Outside the try, so that a failed self-test is not taken for a bad key.
  await signatureScheme(key.algorithm);
  try {
    return await verify(key.publicKey, MESSAGE, await sign(key, MESSAGE));
  } catch {
    // Falcon finds out only while signing that a key is not a basis of its lattice.
    return false;
  }
}

/** A new key pair that has passed the pairwise test. A failure means faulty code, so the process enters the error state. */
export async function generateKeyPair(algorithm: KeyAlgorithm): Promise<PrivateKey> {
  const scheme = await (algorithm.type === 'kem' ? kemScheme(algorithm) : signatureScheme(algorithm));
  const raw = scheme.generate();
  // OpenSSL makes a pairwise test of its own as it loads a key.
  const key = await privateKeyFromRaw(algorithm, raw).catch(() => undefined);
  wipe(raw);
  if (key && (await halvesAgree(key))) return key;
  if (key) wipeKey(key);
  throw failSelfTest(`the pairwise test of a new ${algorithm.name} key pair failed`);
}

/** The pairwise test of an imported key. A failure only refuses the key: otherwise any user could stop the service. */
export async function checkKeyPair(key: PrivateKey): Promise<void> {
  if (!(await halvesAgree(key))) throw inconsistentKey(key.algorithm.name);
}
