import { generateKeyPairSync, randomUUID } from 'node:crypto';
import forge from 'node-forge';

const DAY_MS = 86_400_000;

function keyPair() {
  const privateKeyEncoding = { type: 'pkcs8', format: 'pem' };
  const publicKeyEncoding = { type: 'spki', format: 'pem' };
  return generateKeyPairSync('rsa', { modulusLength: 2048, privateKeyEncoding, publicKeyEncoding });
}

/** A new CA, and for each common name a `{ cert, key }` that it issued. */
export function clientCertificates(names) {
  const [authority, client] = [keyPair(), keyPair()];
  const issuer = [{ name: 'commonName', value: randomUUID() }];

  function certify(subject, publicKey, cA) {
    const certificate = forge.pki.createCertificate();
    certificate.serialNumber = '01';
    certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
    certificate.validity = { notBefore: new Date(Date.now() - DAY_MS), notAfter: new Date(Date.now() + DAY_MS) };
    certificate.setSubject(subject);
    certificate.setIssuer(issuer);
    certificate.setExtensions([{ name: 'basicConstraints', cA }]);
    certificate.sign(forge.pki.privateKeyFromPem(authority.privateKey), forge.md.sha256.create());
    return forge.pki.certificateToPem(certificate);
  }

  const subjectOf = (value) => [{ name: 'commonName', value, valueTagClass: forge.asn1.Type.UTF8 }];
  return {
    ca: Buffer.from(certify(issuer, authority.publicKey, true)),
    clients: names.map((name) => ({ cert: certify(subjectOf(name), client.publicKey, false), key: client.privateKey })),
  };
}
