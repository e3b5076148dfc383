// Certificates as other programs see them: real TLS handshakes, and CAs that were made elsewhere.
import { X509Certificate, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:tls';
import { AsnConvert, OctetString } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';
import { ANNOTATION } from '../../shared/api/group.ts';
import { distinguishedName } from '../../shared/x509/issue.ts';
import { MemoryCluster, plainSecret, resource } from './memory-cluster.ts';
import { certificate } from './resources.ts';

export const DAY = 86_400_000;
const KIND = 'QuantumCertificate';

export const certificatesIn = (pem) =>
  String(pem)
    .match(/-----BEGIN[^]+?END CERTIFICATE-----/g)
    .map((block) => new X509Certificate(block));

/** A memory cluster on the real clock, which is the one that TLS goes by. */
export class CertificateCluster extends MemoryCluster {
  now = new Date();

  ca(name, spec = {}, metadata = {}, user = undefined) {
    const fields = { certType: 'ca', algorithm: 'ML-DSA-65', durationDays: 1000, ...spec };
    return this.apply(certificate(name, fields, metadata), user);
  }

  /** A leaf for app.example, unless `spec` says otherwise. `parent` is `[NAMESPACE/]NAME`. */
  leaf(name, parent, spec = {}, metadata = {}, user = undefined) {
    const [parentName, namespace] = parent.split('/').reverse();
    const fields = { algorithm: 'ML-DSA-65', subjectAltNames: ['app.example'], ...spec };
    return this.apply(certificate(name, { ...fields, parentCARef: { name: parentName, namespace } }, metadata), user);
  }

  async importCA(name, entries, spec = {}) {
    await this.apply(plainSecret(`${name}-source`, entries));
    return this.apply(resource(KIND, name, { importFrom: { name: `${name}-source` }, ...spec }));
  }

  change(name, changes, user = undefined) {
    const stored = this.get(KIND, name);
    return this.apply({ ...stored, spec: { ...stored.spec, ...changes } }, user);
  }

  rotate(name, changes = {}) {
    return this.change(name, { ...changes, revision: this.status(name).revision + 1 });
  }

  renew(name, namespace = 'default') {
    const stored = this.get(KIND, name, namespace);
    stored.metadata.annotations[ANNOTATION.renew] = 'force';
    return this.apply(stored);
  }

  status(name) {
    return this.get(KIND, name).status;
  }

  /** The fingerprints of the certificates in one entry. */
  prints(name, entry) {
    return certificatesIn(this.entries(name)[entry]).map(({ fingerprint256 }) => fingerprint256);
  }
}

/** Mutual TLS on the loopback between the holders of two Secrets' entries. Gives 'ok', or OpenSSL's reason. */
export async function handshake(serverEntries, clientEntries, servername = 'app.example') {
  const optionsOf = (entries) => ({ cert: entries['tls.crt'], key: entries['tls.key'], ca: entries['ca.crt'] });
  const server = createServer({ ...optionsOf(serverEntries), requestCert: true, rejectUnauthorized: false }, (socket) =>
    socket.on('error', () => undefined).end(socket.authorized ? 'ok' : `server: ${socket.authorizationError}`),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const client = connect({ host: '127.0.0.1', port: server.address().port, servername, ...optionsOf(clientEntries) });
    return (await client.toArray()).join('');
  } catch (error) {
    return `client: ${error.message}`;
  } finally {
    server.close();
  }
}

export function extension(extnID, value, critical = false) {
  return new x509.Extension({ extnID, critical, extnValue: new OctetString(AsnConvert.serialize(value)) });
}

export function nameConstraints({ permitted, excluded }, critical = true) {
  const subtrees = (names) =>
    names &&
    new x509.GeneralSubtrees(names.map((name) => new x509.GeneralSubtree({ base: new x509.GeneralName(name) })));
  const value = new x509.NameConstraints({
    permittedSubtrees: subtrees(permitted),
    excludedSubtrees: subtrees(excluded),
  });
  return extension(x509.id_ce_nameConstraints, value, critical);
}

const KEYS = {
  'ECDSA-P256': { generate: ['ec', { namedCurve: 'P-256' }], sha256: '1.2.840.10045.4.3.2', sha1: '1.2.840.10045.4.1' },
  'RSA-2048': { generate: ['rsa', { modulusLength: 2048 }], sha256: '1.2.840.113549.1.1.11', parameters: null },
  'RSA-1024': { generate: ['rsa', { modulusLength: 1024 }], sha256: '1.2.840.113549.1.1.11', parameters: null },
  Ed25519: { generate: ['ed25519'], pure: '1.3.101.112' },
  'ML-DSA-44': { generate: ['ml-dsa-44'], pure: '2.16.840.1.101.3.4.3.17' },
  'ML-DSA-65': { generate: ['ml-dsa-65'], pure: '2.16.840.1.101.3.4.3.18' },
};

/** A CA whose key and signature are OpenSSL's. `parent` is an earlier result; without one it is a root. */
export function foreignCA(commonName, algorithm, options = {}) {
  const { parent, extensions = [], constraints = { cA: true }, hash = 'sha256', notBefore, organization } = options;
  const { publicKey, privateKey } = generateKeyPairSync(...KEYS[algorithm].generate);
  const subject = distinguishedName({ commonName, organization });
  const signer = parent ?? { subject, privateKey, algorithm };
  const { pure, parameters, [hash]: hashed } = KEYS[signer.algorithm];
  const signatureAlgorithm = new x509.AlgorithmIdentifier({ algorithm: pure ?? hashed, parameters });
  const tbsCertificate = new x509.TBSCertificate({
    version: x509.Version.v3,
    serialNumber: Uint8Array.of(1, ...randomBytes(8)).buffer,
    signature: signatureAlgorithm,
    issuer: signer.subject,
    subject,
    validity: new x509.Validity({ notBefore: notBefore ?? new Date('2020-01-01'), notAfter: new Date('2049-01-01') }),
    subjectPublicKeyInfo: AsnConvert.parse(
      publicKey.export({ type: 'spki', format: 'der' }),
      x509.SubjectPublicKeyInfo,
    ),
    extensions: new x509.Extensions([
      extension(x509.id_ce_basicConstraints, new x509.BasicConstraints(constraints), true),
      ...extensions,
    ]),
  });
  const signature = sign(pure ? null : hash, Buffer.from(AsnConvert.serialize(tbsCertificate)), signer.privateKey);
  const signed = new x509.Certificate({
    tbsCertificate,
    signatureAlgorithm,
    signatureValue: Uint8Array.from(signature).buffer,
  });
  const pem = new X509Certificate(Buffer.from(AsnConvert.serialize(signed))).toString();
  return { subject, privateKey, algorithm, pem, chain: [pem, ...(parent?.chain ?? [])] };
}

/** The Secret from which to import it. */
export function sourceOf({ chain, privateKey }) {
  return {
    'tls.crt': (chain.length > 1 ? chain.slice(0, -1) : chain).join(''),
    'tls.key': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'ca.crt': chain.at(-1),
  };
}
