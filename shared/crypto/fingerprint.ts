import { createHash } from 'node:crypto';

const FINGERPRINT_DIGITS = 10;

/** SHA-256 in hex. Code compares these. */
export function digestOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** The start of the digest, for people to compare. It is too short to rely on against a forger. */
export function fingerprintOf(bytes: Uint8Array): string {
  return fingerprintOfDigest(digestOf(bytes));
}

export function fingerprintOfDigest(digest: string): string {
  return digest.slice(0, FINGERPRINT_DIGITS);
}

/** SHA-256 of several parts, each after its length in two bytes, so that no other parts give the same input. */
export function digestOfParts(parts: readonly Uint8Array[]): Uint8Array {
  const hash = createHash('sha256');
  for (const part of parts) {
    const length = Buffer.alloc(2);
    length.writeUInt16BE(part.length);
    hash.update(length).update(part);
  }
  return hash.digest();
}
