import { createHmac } from 'node:crypto';

/** FIPS 140-3 allows a fixed, public key: the check finds corruption, not someone who can also rewrite the manifest. */
const KEY = 'qubessec software integrity';

export function codeMac(code: Uint8Array | string): string {
  return createHmac('sha256', KEY).update(code).digest('hex');
}
