import { createCipheriv, createDecipheriv, type CipherGCMTypes } from 'node:crypto';
import { concatBytes, equalBytes, toHex, wipe } from '../bytes.ts';
import { AEAD_ANSWERS, pattern } from './selftest/answers.ts';
import { requireKnownAnswer } from './selftest/state.ts';

export const AEADS = ['AES-256-GCM', 'ChaCha20-Poly1305'] as const;
export type AeadName = (typeof AEADS)[number];

export const AEAD_KEY_LENGTH = 32;
export const NONCE_LENGTH = 12;
export const TAG_LENGTH = 16;

type Transform = (key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, input: Uint8Array) => Uint8Array;

export interface Aead {
  readonly encrypt: Transform;
  readonly decrypt: Transform;
}

function untestedAead(name: AeadName): Aead {
  // Node's types have an overload for each; the calls made here are the same for both.
  const cipherName = name.toLowerCase() as CipherGCMTypes;
  const options = { authTagLength: TAG_LENGTH };
  return {
    encrypt(key, nonce, aad, plaintext) {
      const cipher = createCipheriv(cipherName, key, nonce, options).setAAD(aad);
      return concatBytes(cipher.update(plaintext), cipher.final(), cipher.getAuthTag());
    },
    decrypt(key, nonce, aad, ciphertext) {
      const decipher = createDecipheriv(cipherName, key, nonce, options).setAAD(aad);
      decipher.setAuthTag(ciphertext.subarray(-TAG_LENGTH));
      const plaintext = decipher.update(ciphertext.subarray(0, -TAG_LENGTH));
      try {
        decipher.final();
      } catch (error) {
        wipe(plaintext);
        throw error;
      }
      return plaintext;
    },
  };
}

/** The cipher, after its known-answer test. */
export function testedAead(name: AeadName): Aead {
  const aead = untestedAead(name);
  requireKnownAnswer(name, () => {
    const [key, nonce, aad, plaintext] = [pattern(AEAD_KEY_LENGTH), pattern(NONCE_LENGTH), pattern(8), pattern(16)];
    const ciphertext = aead.encrypt(key, nonce, aad, plaintext);
    return toHex(ciphertext) === AEAD_ANSWERS[name] && equalBytes(aead.decrypt(key, nonce, aad, ciphertext), plaintext);
  });
  return aead;
}
