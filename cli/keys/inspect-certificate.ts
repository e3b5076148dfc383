import { ExtendedKeyUsage, id_ce_extKeyUsage, id_ce_keyUsage, KeyUsage } from '@peculiar/asn1-x509';
import { KEY_ALGORITHMS } from '../../shared/crypto/algorithms.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import type { CertificateInfo } from '../../shared/x509/certificate.ts';
import { findExtension, parseStructure } from '../../shared/x509/structure.ts';
import { USAGE_OIDS, USAGES } from '../../shared/x509/usages.ts';
import type { Summary } from './results.ts';

/** By OpenSSL's names. A company's root may sign a post-quantum CA with one of these. */
const CLASSICAL_SIGNATURES: Readonly<Record<string, string>> = {
  '1.2.840.113549.1.1.5': 'sha1WithRSAEncryption',
  '1.2.840.113549.1.1.10': 'rsassaPss',
  '1.2.840.113549.1.1.11': 'sha256WithRSAEncryption',
  '1.2.840.113549.1.1.12': 'sha384WithRSAEncryption',
  '1.2.840.113549.1.1.13': 'sha512WithRSAEncryption',
  '1.2.840.10045.4.3.2': 'ecdsa-with-SHA256',
  '1.2.840.10045.4.3.3': 'ecdsa-with-SHA384',
  '1.2.840.10045.4.3.4': 'ecdsa-with-SHA512',
  '1.3.101.112': 'ED25519',
  '1.3.101.113': 'ED448',
};

function validityOf({ notBefore, notAfter }: CertificateInfo, now: Date): string {
  if (now < notBefore) return 'not begun';
  return now > notAfter ? 'expired' : 'current';
}

export function describeCertificate(certificate: CertificateInfo, now: Date): Summary {
  const { der, algorithm, subject, issuer, serialNumber, isCA, pathLength, altNames } = certificate;
  const { tbsCertificate: body, signatureAlgorithm } = parseStructure(der);
  const signedWith = signatureAlgorithm.algorithm;
  const purposes = findExtension(body, id_ce_extKeyUsage, ExtendedKeyUsage);
  return {
    type: 'certificate',
    algorithm,
    signatureAlgorithm:
      KEY_ALGORITHMS.find(({ oid }) => oid === signedWith)?.name ?? CLASSICAL_SIGNATURES[signedWith] ?? signedWith,
    subject,
    issuer,
    subjectAltNames: altNames.length > 0 ? altNames.map(({ value }) => value) : undefined,
    isCA,
    pathLength,
    keyUsage: findExtension(body, id_ce_keyUsage, KeyUsage)?.toJSON(),
    extendedKeyUsage:
      purposes && Array.from(purposes, (oid) => USAGES.find((usage) => USAGE_OIDS[usage] === oid) ?? oid),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
    period: validityOf(certificate, now),
    serialNumber,
    fingerprint: fingerprintOf(der),
    keyFingerprint: fingerprintOf(new Uint8Array(body.subjectPublicKeyInfo.subjectPublicKey)),
  };
}
