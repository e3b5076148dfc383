/* A KEM gives a wrong secret, and no error, for the wrong key. So a ciphertext travels with its "recipient". */
import { digestOf } from './fingerprint.ts';
import { publicKeyOf, type Key } from './key.ts';

/** The SHA-256, as hex, of the raw public key. */
export function recipientOf(key: Key): string {
  return digestOf(publicKeyOf(key).raw);
}

/** The revisions that a ciphertext may have been made for: all of them, if its recipient is not known. */
export function keysForRecipient<K extends Key>(keys: readonly K[], recipient: string | undefined): K[] {
  return keys.filter((key) => recipient === undefined || recipientOf(key) === recipient);
}
