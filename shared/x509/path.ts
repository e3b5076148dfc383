/*
 * What makes verifiers reject a certificate because of the CAs above it, signatures and expiry aside. It is found before
 * the certificate is issued, so that nobody gets one that no client accepts.
 */
import * as x509 from '@peculiar/asn1-x509';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import type { CertificateInfo } from './certificate.ts';
import { hasOtherTypes, whyNameIsRuledOut, whySubjectIsRuledOut } from './name-constraints.ts';
import type { AltName } from './names.ts';
import { findExtension, parseStructure } from './structure.ts';
import { USAGE_OIDS, type Usage } from './usages.ts';

const MIN_RSA_BITS = 2048;
/** RSA with MD2, MD5 and SHA-1, and ECDSA with SHA-1. */
const BROKEN_SIGNATURES = ['1.2.840.113549.1.1.2', '1.2.840.113549.1.1.4', '1.2.840.113549.1.1.5', '1.2.840.10045.4.1'];
/** The extensions that verifiers understand. They reject a certificate in which any other is critical. */
const KNOWN_EXTENSIONS = [
  x509.id_ce_basicConstraints,
  x509.id_ce_keyUsage,
  x509.id_ce_extKeyUsage,
  x509.id_ce_subjectAltName,
  x509.id_ce_nameConstraints,
  x509.id_ce_certificatePolicies,
  x509.id_ce_policyMappings,
  x509.id_ce_policyConstraints,
  x509.id_ce_inhibitAnyPolicy,
  x509.id_ce_cRLDistributionPoints,
];

function extensionOf<T>(ca: CertificateInfo, oid: string, schema: new () => T): T | undefined {
  try {
    return findExtension(ca, oid, schema);
  } catch {
    const message = `The extension ${oid} of ${quote(ca.subject)} cannot be read. Have that CA issued again.`;
    throw new QubessecError('malformed_certificate', message);
  }
}

export function nameConstraintsOf(ca: CertificateInfo): x509.NameConstraints | undefined {
  return extensionOf(ca, x509.id_ce_nameConstraints, x509.NameConstraints);
}

function firstRulingOut(
  issuers: readonly CertificateInfo[],
  why: (constraints: x509.NameConstraints) => string | undefined,
): string | undefined {
  for (const ca of issuers) {
    const constraints = nameConstraintsOf(ca);
    const reason = constraints && why(constraints);
    if (reason) return `is outside the name constraints of ${quote(ca.subject)}, which ${reason}`;
  }
  return undefined;
}

/** Why a certificate below these CAs cannot have this name, as the end of a sentence about the name. */
export function faultOfName(issuers: readonly CertificateInfo[], name: AltName): string | undefined {
  return firstRulingOut(issuers, (constraints) => whyNameIsRuledOut(constraints, name));
}

export function faultOfSubject(issuers: readonly CertificateInfo[], subject: x509.Name): string | undefined {
  return firstRulingOut(issuers, (constraints) => whySubjectIsRuledOut(constraints, subject));
}

/** The first CA that lists extended key usages and lacks this one. Verifiers take that list as a limit on all below. */
export function issuerLacking(issuers: readonly CertificateInfo[], usage: Usage): CertificateInfo | undefined {
  return issuers.find((ca) => {
    const listed = extensionOf(ca, x509.id_ce_extKeyUsage, x509.ExtendedKeyUsage);
    return listed !== undefined && !listed.includes(USAGE_OIDS[usage]) && !listed.includes(x509.anyExtendedKeyUsage);
  });
}

function* faultsOfCA(ca: CertificateInfo, below: number, above: readonly CertificateInfo[]): Generator<string> {
  const isRoot = above.length === 0;
  // A root of X.509 version 1 has no extensions in which to say that it is a CA.
  if (!ca.isCA && !(isRoot && ca.extensions.length === 0)) yield 'is not a CA, or its key may not sign certificates';
  if (below > (ca.pathLength ?? Infinity)) yield `allows ${ca.pathLength ?? 0} CAs below it, but has ${below}`;
  if (Number(/^RSA-(\d+)$/.exec(ca.algorithm)?.[1]) < MIN_RSA_BITS) yield `has a key that is too weak, ${ca.algorithm}`;
  for (const { extnID, critical } of ca.extensions) {
    if (critical && !KNOWN_EXTENSIONS.includes(extnID))
      yield `has a critical extension that clients do not know, ${extnID}`;
  }
  if (above[0]?.isClassical && BROKEN_SIGNATURES.includes(parseStructure(ca.der).signatureAlgorithm.algorithm)) {
    yield 'is signed with SHA-1 or MD5';
  }
  if (!above.some(nameConstraintsOf)) return;
  const subjectFault = faultOfSubject(above, parseStructure(ca.der).tbsCertificate.subject);
  if (subjectFault && ca.subject !== ca.issuer) yield subjectFault;
  for (const name of ca.altNames) {
    const fault = faultOfName(above, name);
    if (fault) yield `has the name ${quote(name.value)}, which ${fault}`;
  }
}

/** Why clients would reject every leaf below these CAs, which end with the root. Each is a sentence. */
export function faultsOfChain(issuers: readonly CertificateInfo[]): string[] {
  return issuers.flatMap((ca, index) => {
    // A CA that has its issuer's name does not count against a path length.
    const below = issuers.slice(0, index).filter(({ subject, issuer }) => subject !== issuer).length;
    return [...faultsOfCA(ca, below, issuers.slice(index + 1))].map((fault) => `${quote(ca.subject)} ${fault}.`);
  });
}

/** Why some clients, or all of them for a while, would reject a leaf below these CAs. Each is a sentence. */
export function caveatsOfChain(issuers: readonly CertificateInfo[], now: Date): string[] {
  return issuers.flatMap((ca, index) => {
    const caveats: string[] = [];
    if (ca.notBefore > now) {
      caveats.push(`is not valid before ${ca.notBefore.toISOString()}. Until then clients reject what it issues`);
    }
    const constraints = nameConstraintsOf(ca);
    const isCritical = ca.extensions.some(({ extnID, critical }) => critical && extnID === x509.id_ce_nameConstraints);
    if (constraints && isCritical && hasOtherTypes(constraints)) {
      caveats.push('has critical name constraints of a type that Go cannot check, so Go clients reject what it issues');
    }
    const policies = extensionOf(ca, x509.id_ce_policyConstraints, x509.PolicyConstraints);
    if (policies?.requireExplicitPolicy && index < issuers.length - 1) {
      caveats.push('requires a certificate policy. Leaves get none, so clients that check policies may reject them');
    }
    return caveats.map((caveat) => `${quote(ca.subject)} ${caveat}.`);
  });
}
