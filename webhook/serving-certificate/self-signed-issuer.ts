import { X509Certificate, generateKeyPair, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { fromText } from '../../shared/bytes.ts';
import { validityOf, type Issuer, type ServingCertificate } from './credentials.ts';

const HOUR_MS = 3_600_000;
export const CERTIFICATE_LIFETIME_MS = 90 * 24 * HOUR_MS;
/** For an API server whose clock is behind ours. */
const BACKDATE_MS = HOUR_MS;
const RENEW_AT_LIFETIME_FRACTION = 2 / 3;
const DNS_NAME_TYPE = 2;

/** The API server verifies no post-quantum signature, and RSA is what node-forge signs with. */
function newKeyPair(): Promise<{ publicKey: string; privateKey: string }> {
  return promisify(generateKeyPair)('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
}

/** The CA signs this one certificate, and its key is then dropped: there is nothing to steal that could sign another. */
async function issue(host: string, now: Date): Promise<ServingCertificate> {
  const [{ default: forge }, caKeys, keys] = await Promise.all([import('node-forge'), newKeyPair(), newKeyPair()]);
  const { pki, md } = forge;
  // The bundle holds several CAs during a renewal, and a verifier finds an issuer by its name.
  const caName = `qubessec webhook CA ${randomBytes(4).toString('hex')}`;

  function certify(commonName: string, publicKey: string, extensions: object[]): Uint8Array {
    const certificate = pki.createCertificate();
    // The first byte keeps the number positive and its encoding minimal.
    certificate.serialNumber = `01${randomBytes(16).toString('hex')}`;
    certificate.publicKey = pki.publicKeyFromPem(publicKey);
    certificate.validity.notBefore = new Date(now.getTime() - BACKDATE_MS);
    certificate.validity.notAfter = new Date(now.getTime() + CERTIFICATE_LIFETIME_MS);
    certificate.setSubject([{ name: 'commonName', value: commonName }]);
    certificate.setIssuer([{ name: 'commonName', value: caName }]);
    certificate.setExtensions(extensions);
    certificate.sign(pki.privateKeyFromPem(caKeys.privateKey), md.sha256.create());
    return fromText(pki.certificateToPem(certificate));
  }

  return {
    ca: certify(caName, caKeys.publicKey, [
      { name: 'basicConstraints', critical: true, cA: true, pathLenConstraint: 0 },
      { name: 'keyUsage', critical: true, keyCertSign: true },
      { name: 'subjectKeyIdentifier' },
    ]),
    certificate: certify('qubessec webhook', keys.publicKey, [
      { name: 'keyUsage', critical: true, digitalSignature: true },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames: [{ type: DNS_NAME_TYPE, value: host }] },
    ]),
    key: fromText(keys.privateKey),
  };
}

export function selfSignedIssuer(host: string, now: () => Date): Issuer {
  return {
    issue: () => issue(host, now()),
    shouldRenew(inUse) {
      const { notBefore, notAfter } = validityOf(inUse);
      const used = (now().getTime() - notBefore.getTime()) / (notAfter.getTime() - notBefore.getTime());
      return Promise.resolve(
        used >= RENEW_AT_LIFETIME_FRACTION || !new X509Certificate(inUse.certificate).checkHost(host),
      );
    },
  };
}
