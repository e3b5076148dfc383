import type { HASH_NAMES } from '../../shared/crypto/selftest/hashes.ts';

export interface HashFunction {
  /** Node's name for it. */
  readonly name: string;
  /** The self-test that covers it. A truncated hash runs on the core of its longer sibling. */
  readonly testedAs: (typeof HASH_NAMES)[number];
  /** Only for an extendable function: twice its strength, which is what resisting collisions takes. */
  readonly defaultLength?: number;
}

export const SHA_256: HashFunction = { name: 'sha256', testedAs: 'SHA-256' };

export const HASHES: readonly HashFunction[] = [
  SHA_256,
  { name: 'sha384', testedAs: 'SHA-512' },
  { name: 'sha512', testedAs: 'SHA-512' },
  { name: 'sha3-256', testedAs: 'SHA3-256' },
  { name: 'sha3-384', testedAs: 'SHA3-512' },
  { name: 'sha3-512', testedAs: 'SHA3-512' },
  { name: 'shake128', testedAs: 'SHAKE128', defaultLength: 32 },
  { name: 'shake256', testedAs: 'SHAKE256', defaultLength: 64 },
];

/** Without regard to case, hyphens or underscores, as for every other algorithm. */
export function findHash(text: string): HashFunction | undefined {
  const fold = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
  return HASHES.find(({ name }) => fold(name) === fold(text));
}
