/* A certificate's Secret: how its chain, cross-certificates and roots are laid out in `tls.crt` and `ca.crt`. */
import type { Status } from '../../../shared/api/status.ts';
import { equalBytes, toBase64 } from '../../../shared/bytes.ts';
import { fingerprintOf } from '../../../shared/crypto/fingerprint.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { writePrivateKey, writePublicKey } from '../../../shared/formats/pem.ts';
import {
  isSameCA,
  parseCertificates,
  withPublicKey,
  writeCertificates,
  type Certificate,
  type CertificateInfo,
} from '../../../shared/x509/certificate.ts';
import { entriesFrom, requireEntry, type Entries } from '../../secrets/ledger.ts';

/** A certificate, then each issuer up to the root. */
export type Chain = readonly [Certificate, ...CertificateInfo[]];

/** The certificates in a Secret. */
export interface Bundle {
  readonly chain: Chain;
  /** Cross-certificates, which continue the chain from its root to each of the previous roots in turn. */
  readonly links: readonly CertificateInfo[];
  /** What to trust: the root of the chain, then the previous roots. */
  readonly roots: readonly CertificateInfo[];
}

export const MAX_CHAIN_LENGTH = 8;

export function toTimestamp(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** The moment at which the first of its certificates expires. */
export function expiryOf(chain: readonly CertificateInfo[]): Date {
  return new Date(Math.min(...chain.map(({ notAfter }) => notAfter.getTime())));
}

/** Reads what `entriesOf` wrote. A self-signed certificate from the QubeSec operator may have no `ca.crt`. */
export async function readBundle(entries: Entries): Promise<Bundle> {
  const [certificates, trusted] = [requireEntry(entries, 'tls.crt'), entries.get('ca.crt')];
  const [own, ...others] = parseCertificates(certificates);
  const roots = trusted?.length && !equalBytes(trusted, certificates) ? parseCertificates(trusted) : ([own] as const);
  const [root] = roots;
  const certificate = await withPublicKey(own);
  if (equalBytes(own.der, root.der)) return { chain: [certificate], links: others, roots };
  const firstLink = others.findIndex((other) => isSameCA(other, root));
  const end = firstLink < 0 ? others.length : firstLink;
  return { chain: [certificate, ...others.slice(0, end), root], links: others.slice(end), roots };
}

export function entriesOf({ chain, links, roots }: Bundle, key: PrivateKey): Entries {
  const privateKey = writePrivateKey(key);
  return entriesFrom({
    // A TLS peer sends its intermediates, but not the root, which the other side must have already.
    'tls.crt': writeCertificates([...(chain.length > 1 ? chain.slice(0, -1) : chain), ...links]),
    'tls.key': privateKey,
    'ca.crt': writeCertificates(roots),
    'cert.pem': writeCertificates([chain[0]]),
    'key.pem': privateKey,
    'pub.pem': writePublicKey(key.publicKey),
  });
}

export async function describeCertificate(entries: Entries): Promise<Partial<Status>> {
  const { chain, roots } = await readBundle(entries);
  const [certificate] = chain;
  const { der, publicKey, issuer, subject, notBefore, notAfter, serialNumber, isCA } = certificate;
  const described = roots.map((root) => ({ key: fingerprintOf(root.spki), notAfter: toTimestamp(root.notAfter) }));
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
    ...((isCA || chain.length > 1) && { roots: described }),
  };
}
