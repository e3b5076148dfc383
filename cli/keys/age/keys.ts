import { bech32 } from '@scure/base';
import { fromText } from '../../../shared/bytes.ts';
import { requireAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { privateKeyFromRaw, publicKeyFromRaw } from '../../../shared/crypto/raw-keys.ts';
import { isPrivateKey, type Key } from '../../../shared/crypto/key.ts';
import { classicalKey } from '../../../shared/formats/errors.ts';

/** The one post-quantum algorithm that age itself knows. */
export const X_WING = requireAlgorithm('X-Wing', 'kem');

const RECIPIENT_PREFIX = 'age1pq';
const IDENTITY_PREFIX = 'age-secret-key-pq-';
const KEY_LINE = /^(age1|age-secret-key-)/i;

/** The lines of an age identity or recipients file that hold a key. There are none in any other file. */
export function ageKeyLines(text: string): string[] {
  const lines = text.split('\n').map((line) => line.trim());
  const content = lines.filter((line) => line !== '' && !line.startsWith('#'));
  return KEY_LINE.test(content[0] ?? '') ? content : [];
}

export async function readAgeKey(line: string): Promise<Key> {
  // Post-quantum keys are longer than Bech32's usual limit.
  const decoded = bech32.decodeUnsafe(line, false);
  const raw = decoded && bech32.fromWordsUnsafe(decoded.words);
  if (!decoded || !raw) {
    throw new QubessecError('malformed_key', 'An age key fails its checksum. Copy it again, whole and on one line.');
  }
  if (decoded.prefix === RECIPIENT_PREFIX) return publicKeyFromRaw(X_WING, raw);
  if (decoded.prefix === IDENTITY_PREFIX) return privateKeyFromRaw(X_WING, raw);
  if (decoded.prefix === 'age' || decoded.prefix === 'age-secret-key-') throw classicalKey('X25519');
  throw new QubessecError('malformed_key', 'This age key belongs to a plugin. Use the age program with it.');
}

/** An X-Wing key as an age recipient or identity. */
export function writeAgeKey(key: Key): Uint8Array {
  if (key.algorithm.name !== X_WING.name) {
    throw new QubessecError(
      'wrong_algorithm',
      `age has keys only for X-Wing, and this is ${key.algorithm.name}. Use PEM.`,
    );
  }
  const text = bech32.encode(isPrivateKey(key) ? IDENTITY_PREFIX : RECIPIENT_PREFIX, bech32.toWords(key.raw), false);
  return fromText(`${isPrivateKey(key) ? text.toUpperCase() : text}\n`);
}
