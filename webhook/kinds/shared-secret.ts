import type { Status } from '../../shared/api/status.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { requireEntry, type Entries } from '../secrets/ledger.ts';

export function sharedSecretOf(entries: Entries): Uint8Array {
  return requireEntry(entries, 'shared_secret');
}

/** Both sides of an exchange show the same fingerprint. */
export function describeSharedSecret(entries: Entries): Partial<Status> {
  return { fingerprint: fingerprintOf(sharedSecretOf(entries)) };
}
