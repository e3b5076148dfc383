import { createHash } from 'node:crypto';

const FINGERPRINT_DIGITS = 10;

/** SHA-256 in hex. Code compares these. */
export function digestOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** The start of the digest, for people to compare. It is too short to rely on against a forger. */
export function fingerprintOf(bytes: Uint8Array): string {
  return digestOf(bytes).slice(0, FINGERPRINT_DIGITS);
}
