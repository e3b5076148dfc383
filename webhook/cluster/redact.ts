import type { Secret } from '../../shared/kubernetes/objects.ts';

const REDACTED = '[redacted]';
/** Parts of a value: a run of base64 or hex as long as a 128-bit key in hex, or bytes as Go prints them. */
const ENCODED_RUN = /[\w+/]{32,}={0,2}|\[\d{1,3}(?:[ ,]+\d{1,3}){3,}\]/g;

/**
 * Takes a Secret's contents out of the reason why it was refused. The API server never quotes them, but the reason may
 * come from any admission policy or webhook of the cluster.
 */
export function redact(message: string, secret: Secret): string {
  let safe = message;
  for (const value of Object.values(secret.data ?? {}).filter(Boolean)) {
    const bytes = Buffer.from(value, 'base64');
    const hex = bytes.toString('hex');
    for (const form of [value, hex, hex.toUpperCase(), bytes.toString('utf8')]) safe = safe.replaceAll(form, REDACTED);
  }
  return safe.replace(/-----BEGIN [^]*?(-----END [A-Z ]+-----|$)/g, REDACTED).replace(ENCODED_RUN, REDACTED);
}
