import type { Status } from '../../../shared/api/status.ts';
import { equalBytes, toBase64 } from '../../../shared/bytes.ts';
import { fingerprintOf } from '../../../shared/crypto/fingerprint.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { writePrivateKey, writePublicKey } from '../../../shared/formats/pem.ts';
import { readCertificates, writeCertificates, type Certificate } from '../../../shared/x509/certificate.ts';
import { entriesFrom, requireEntry, type Entries } from '../../secrets/ledger.ts';

/** A certificate, then each issuer up to the root. */
export type Chain = readonly [Certificate, ...Certificate[]];

export const MAX_CHAIN_LENGTH = 8;

export function toTimestamp(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** The moment at which the first of its certificates expires. */
export function expiryOf(chain: Chain): Date {
  return new Date(Math.min(...chain.map(({ notAfter }) => notAfter.getTime())));
}

/** Reads `tls.crt` and, if it is there, `ca.crt`. */
export async function readChain(entries: Entries): Promise<Chain> {
  const files = [requireEntry(entries, 'tls.crt'), entries.get('ca.crt')].flatMap((file) =>
    file?.length ? [file] : [],
  );
  const all = (await Promise.all(files.map(readCertificates))).flat();
  const [first, ...issuers] = all.filter(
    ({ der }, index) => all.findIndex((other) => equalBytes(other.der, der)) === index,
  );
  if (!first) throw new QubessecError('malformed_certificate', 'tls.crt is empty. Put the certificate in it.');
  return [first, ...issuers];
}

export function entriesOf(chain: Chain, key: PrivateKey): Entries {
  const privateKey = writePrivateKey(key);
  return entriesFrom({
    // A TLS peer sends its intermediates, but not the root, which the other side must have already.
    'tls.crt': writeCertificates(chain.length > 1 ? chain.slice(0, -1) : chain),
    'tls.key': privateKey,
    'ca.crt': writeCertificates(chain.slice(-1)),
    'cert.pem': writeCertificates([chain[0]]),
    'key.pem': privateKey,
    'pub.pem': writePublicKey(key.publicKey),
  });
}

export async function describeCertificate(entries: Entries): Promise<Partial<Status>> {
  const [certificate] = await readChain(new Map([['tls.crt', requireEntry(entries, 'tls.crt')]]));
  const { der, publicKey, issuer, subject, notBefore, notAfter, serialNumber } = certificate;
  return {
    algorithm: publicKey.algorithm.name,
    fingerprint: fingerprintOf(der),
    certPEM: toBase64(writeCertificates([certificate])),
    publicKeyPEM: toBase64(writePublicKey(publicKey)),
    issuer,
    subject,
    notBefore: toTimestamp(notBefore),
    notAfter: toTimestamp(notAfter),
    serialNumber,
  };
}
