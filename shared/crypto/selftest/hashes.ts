import { createHash, createHmac, hkdfSync } from 'node:crypto';
import { toHex } from '../../bytes.ts';
import type { KdfAlgorithm } from '../algorithms.ts';
import { entryFor } from '../schemes/scheme.ts';
import { HASH_ANSWERS, HKDF_ANSWERS, HMAC_ANSWER, pattern } from './answers.ts';
import { requireKnownAnswer, requireOperational } from './state.ts';

export const HASH_NAMES = ['SHA-256', 'SHA-512', 'SHA3-256', 'SHA3-512', 'SHAKE128', 'SHAKE256'] as const;

// Longer than one block of each hash, so that chaining is tested too.
const INPUT = pattern(200);
const ANSWER_LENGTH = 32;

const passed = new Set<string>();

function testOnce(name: string, answer: string, compute: () => Uint8Array): void {
  requireOperational();
  if (passed.has(name)) return;
  requireKnownAnswer(name, () => toHex(compute().subarray(0, ANSWER_LENGTH)) === answer);
  passed.add(name);
}

export function requireTestedHash(name: (typeof HASH_NAMES)[number]): void {
  const options = name.startsWith('SHAKE') ? { outputLength: ANSWER_LENGTH } : undefined;
  testOnce(name, HASH_ANSWERS[name], () => createHash(name, options).update(INPUT).digest());
}

export function requireTestedHmac(): void {
  testOnce('HMAC-SHA-256', HMAC_ANSWER, () => createHmac('sha256', pattern(32)).update(INPUT).digest());
}

export function requireTestedHkdf(algorithm: KdfAlgorithm): void {
  testOnce(algorithm.name, entryFor(HKDF_ANSWERS, algorithm), () => {
    // The end of a long output depends on every block before it.
    const output = hkdfSync(algorithm.hash, INPUT, pattern(13), pattern(10), 100);
    return new Uint8Array(output).subarray(-ANSWER_LENGTH);
  });
}
