// A Pod's certificate, key and roots as TLS settings that allow nothing classical.
import { X509Certificate, constants } from 'node:crypto';
import { type SecureContext, type SecureContextOptions, createSecureContext } from 'node:tls';
import { asBuffer, toText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { type Trust, spiffeIdOf } from './peer.ts';

/** The contents of `tls.crt`, `tls.key` and `ca.crt`, all PEM. */
export interface Credentials {
  readonly certificate: Uint8Array;
  readonly key: Uint8Array;
  readonly roots: Uint8Array;
}

/** All that a tunnel needs to know of the Pod's identity. */
export interface CredentialSource {
  current(): Credentials;
  /** `listener` is called each time that `current` has something new to give. */
  onChange(listener: () => void): void;
}

const LEVEL_5_GROUPS = 'SecP384r1MLKEM1024:MLKEM1024';
/** The stronger groups are there for a peer that already has ML-DSA-87, after a rotation that changed the algorithm. */
const GROUPS = `X25519MLKEM768:${LEVEL_5_GROUPS}`;

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/**
 * The certificates to send. Given a leaf alone, OpenSSL looks for its root at every handshake, and verifies it. So that
 * root is added here, once. A leaf that comes with cross-certificates is sent as it is.
 */
function chainOf(certificate: Uint8Array, leaf: X509Certificate, roots: readonly X509Certificate[]): string {
  const pem = toText(certificate);
  const isAlone = pem.match(PEM_CERTIFICATE)?.length === 1;
  const root = isAlone ? roots.find((root) => leaf.checkIssued(root) && leaf.verify(root.publicKey)) : undefined;
  return `${pem}\n${root?.toString() ?? ''}`;
}

/** Everything is spelled out: Node's defaults fall back to X25519, and the host's openssl.cnf can change them. */
function tlsOptions({ key, roots }: Credentials, leaf: X509Certificate, chain: string): SecureContextOptions {
  return {
    cert: chain,
    key: asBuffer(key),
    ca: asBuffer(roots),
    // OpenSSL fails a client that offers to resume a session unless this is set.
    sessionIdContext: 'qubessec',
    minVersion: 'TLSv1.3',
    ecdhCurve: leaf.publicKey.asymmetricKeyType === 'ml-dsa-87' ? LEVEL_5_GROUPS : GROUPS,
    sigalgs: 'mldsa87:mldsa65:mldsa44',
    honorCipherOrder: true,
    ciphers: 'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256',
    // A resumed session shows no certificate. Without tickets, and with no session cache, none can be resumed.
    secureOptions: constants.SSL_OP_NO_TICKET,
  };
}

/** One version of the Pod's credentials. Connections share it, since a context for each would double their memory. */
export class TlsIdentity implements Trust {
  readonly roots: readonly X509Certificate[];
  readonly knownLeaves = new Set<string>();
  readonly context: SecureContext;
  readonly trustDomain: string;
  readonly notAfter: Date;

  constructor(credentials: Credentials) {
    const leaf = new X509Certificate(credentials.certificate);
    const id = spiffeIdOf(leaf.subjectAltName);
    const roots = toText(credentials.roots).match(PEM_CERTIFICATE);
    // With no roots Node would trust the public CAs that it ships with.
    if (!id || !roots) {
      throw new QubessecError('malformed_certificate', 'A tunnel needs a Pod identity and the roots of its CA.');
    }
    this.roots = roots.map((pem) => new X509Certificate(pem));
    this.context = createSecureContext(
      tlsOptions(credentials, leaf, chainOf(credentials.certificate, leaf, this.roots)),
    );
    this.trustDomain = id.trustDomain;
    this.notAfter = leaf.validToDate;
  }
}
