import { QubessecError } from '../errors.ts';
import type { PrivateKey, PublicKey } from './key.ts';
import { requireOperational } from './selftest/state.ts';
import { AEADS, type AeadName } from './aead.ts';
import { concatBytes, toText } from '../bytes.ts';
import { suiteFor, suiteKey } from './hpke-suite.ts';
import { requireKem } from './kem.ts';

export { AEADS, type AeadName };

export const DECRYPTION_FAILED = 'decryption_failed';

export interface HpkeOptions {
  /** The message does not say which was used, so both sides must choose the same. The default is AES-256-GCM. */
  readonly aead?: AeadName;
  readonly info?: Uint8Array;
  readonly aad?: Uint8Array;
}

const AGE_FILE = /^\s*(age-encryption\.org\/|-----BEGIN AGE ENCRYPTED FILE)/;

/** HPKE base mode with the key's KEM and HKDF-SHA256, or HKDF-SHA384 at level 5. Returns `enc`, then the ciphertext. */
export async function seal(
  publicKey: PublicKey,
  plaintext: Uint8Array,
  options: HpkeOptions = {},
): Promise<Uint8Array> {
  const { aead = AEADS[0], info, aad } = options;
  const suite = suiteFor(requireKem(publicKey.algorithm), aead);
  try {
    const { encapsulatedSecret, ciphertext } = await suite.Seal(suiteKey(publicKey), plaintext, { info, aad });
    return concatBytes(encapsulatedSecret, ciphertext);
  } catch (error) {
    throw error instanceof Error && error.cause instanceof QubessecError ? error.cause : error;
  }
}

/** Every message that does not open gives the same error, so that the caller learns nothing from it. */
export async function open(
  privateKey: PrivateKey,
  message: Uint8Array,
  options: HpkeOptions = {},
): Promise<Uint8Array> {
  const { aead = AEADS[0], info, aad } = options;
  const algorithm = requireKem(privateKey.algorithm);
  const suite = suiteFor(algorithm, aead);
  const split = algorithm.ciphertextLength;
  try {
    return await suite.Open(suiteKey(privateKey), message.subarray(0, split), message.subarray(split), { info, aad });
  } catch {
    requireOperational();
    // This depends on no key, so it tells the caller only what the caller sent.
    if (AGE_FILE.test(toText(message.subarray(0, 64)))) {
      const remedy = 'Use "qubessec decrypt" without --format, or encrypt with "qubessec encrypt --format hpke".';
      throw new QubessecError(DECRYPTION_FAILED, `This is an age file, and an HPKE message is needed. ${remedy}`);
    }
    throw new QubessecError(
      DECRYPTION_FAILED,
      'The message cannot be decrypted. Check the key, the cipher, the info and the associated data, and that the message is whole.',
    );
  }
}
