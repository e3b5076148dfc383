/* Which keys a Secret holds, worked out from its private bytes, with none of the product's code and without its ledger. */
import { createHash, createPublicKey } from 'node:crypto';
import { LRUCache } from 'lru-cache';

/** The bytes of an ML-KEM or ML-DSA SubjectPublicKeyInfo before the raw key. */
const SPKI_HEADER_LENGTH = 22;
const KEY_ENTRY = /^((?:revision|staged)-[^.]+\.)?(private_key|tls\.key|shared_secret|key)$/;

/** From base64 of raw bytes, or of either half of a key pair as PEM. */
const fingerprints = new LRUCache({
  max: 1000,
  memoMethod(base64) {
    const bytes = Buffer.from(base64, 'base64');
    const spki = bytes.includes('-----BEGIN') && createPublicKey(bytes).export({ type: 'spki', format: 'der' });
    const hashed = spki ? spki.subarray(SPKI_HEADER_LENGTH) : bytes;
    return createHash('sha256').update(hashed).digest('hex').slice(0, 10);
  },
});

/** The fingerprint of each key. `current` is that of the plain entry. */
export function keysIn(secret) {
  const keys = { all: [], current: undefined };
  for (const [name, base64] of Object.entries(secret?.data ?? {})) {
    const [isKey, prefix] = KEY_ENTRY.exec(name) ?? [];
    if (isKey) keys.all.push(fingerprints.memo(base64));
    if (isKey && !prefix) keys.current = keys.all.at(-1);
  }
  return keys;
}

/** A certificate's fingerprint changes with each renewal, and its key must not. */
export function keyNamedBy({ status }) {
  return status.publicKeyPEM ? fingerprints.memo(status.publicKeyPEM) : status.fingerprint;
}
