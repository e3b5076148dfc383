import { randomBytes } from 'node:crypto';
import { AsnConvert } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';
import { equalBytes } from '../bytes.ts';
import type { Operations } from '../crypto/operations.ts';
import { QubessecError } from '../errors.ts';
import { keyToDer } from '../formats/der.ts';
import type { PrivateKey, PublicKey } from '../crypto/key.ts';
import { describeProblem, quote } from '../problems.ts';
import { parseCertificate, withPublicKey, type Certificate, type CertificateInfo } from './certificate.ts';
import { crossExtensionsFor, extensionsFor } from './extensions.ts';
import type { NameConstraints } from './name-constraints.ts';
import type { AltName } from './names.ts';
import { parseStructure, serialize } from './structure.ts';
import { SUBJECT_ATTRIBUTES, subjectProblems, type Subject } from './subject.ts';
import type { Usage } from './usages.ts';

export interface Validity {
  /** Both are rounded down to a second. */
  readonly notBefore: Date;
  readonly notAfter: Date;
}

export interface CertificateRequest extends Validity {
  readonly subject: Subject;
  readonly altNames: readonly AltName[];
  /** 'server' and 'self-signed' both mean a leaf. It is self-signed when `issuer` has no certificate. */
  readonly role: 'ca' | 'server' | 'self-signed';
  /** By default a leaf with a signature key is for TLS servers and clients, and others have no extended key usage. */
  readonly usages?: readonly Usage[];
  readonly publicKey: PublicKey;
  /** Without a certificate, `key` must be the private half of `publicKey`. */
  readonly issuer: { readonly key: PrivateKey; readonly certificate?: Certificate };
  /** For a CA. The issuer's own path length lowers it. */
  readonly maxPathLength?: number | undefined;
  readonly nameConstraints?: NameConstraints | undefined;
}

const SERIAL_NUMBER_LENGTH = 20;
const LAST_YEAR = 9999;

function refuse(message: string): never {
  throw new QubessecError('cannot_issue', message);
}

function checkIssuer({ role, publicKey, issuer: { key, certificate } }: CertificateRequest): void {
  if (publicKey.algorithm.type === 'kem' && (role === 'ca' || !certificate)) {
    refuse(
      `${publicKey.algorithm.name} cannot sign, so its certificate must be a leaf that a CA issues. Name a parent CA.`,
    );
  }
  if (!equalBytes(key.publicKey.raw, (certificate?.publicKey ?? publicKey).raw)) {
    refuse("The issuer's private key does not belong to its certificate. Give the pair that was made together.");
  }
  if (certificate && !certificate.isCA) {
    refuse(`${quote(certificate.subject)} is not a CA, so it cannot issue certificates. Name a parent that is one.`);
  }
  if (role === 'ca' && certificate?.pathLength === 0) {
    refuse(`${quote(certificate.subject)} has a path length of 0 and may issue only leaves. Name a CA above it.`);
  }
}

function checkRequest(request: CertificateRequest): void {
  const problems = subjectProblems(request.subject);
  if (problems.length > 0) refuse(problems.map(describeProblem).join(' '));
  if (!(request.notBefore < request.notAfter && request.notAfter.getUTCFullYear() <= LAST_YEAR)) {
    refuse(`A certificate must end after it begins, and by the year ${LAST_YEAR}. Change its duration.`);
  }
  checkIssuer(request);
}

/** Built from values and never from a string, so a comma or a plus sign in one stays text. */
export function distinguishedName(subject: Subject): x509.Name {
  const attributes = SUBJECT_ATTRIBUTES.flatMap(({ field, oid }) => {
    const text = subject[field];
    if (!text) return [];
    const value = new x509.AttributeValue(field === 'country' ? { printableString: text } : { utf8String: text });
    return [new x509.RelativeDistinguishedName([new x509.AttributeTypeAndValue({ type: oid, value })])];
  });
  return new x509.Name(attributes);
}

/** 158 random bits. The first two are fixed, so that the INTEGER is positive and has no leading zero. */
function serialNumber(): ArrayBuffer {
  const bytes = new Uint8Array(randomBytes(SERIAL_NUMBER_LENGTH));
  bytes[0] = ((bytes[0] ?? 0) & 0x3f) | 0x40;
  return bytes.buffer;
}

function wholeSeconds(date: Date): Date {
  return new Date(Math.floor(date.getTime() / 1000) * 1000);
}

async function sign(
  contents: Pick<x509.TBSCertificate, 'issuer' | 'subject' | 'subjectPublicKeyInfo' | 'extensions'>,
  { notBefore, notAfter }: Validity,
  key: PrivateKey,
  operations: Operations,
): Promise<CertificateInfo> {
  const signatureAlgorithm = new x509.AlgorithmIdentifier({ algorithm: key.algorithm.oid });
  const tbsCertificate = new x509.TBSCertificate({
    ...contents,
    version: x509.Version.v3,
    serialNumber: serialNumber(),
    signature: signatureAlgorithm,
    validity: new x509.Validity({ notBefore: wholeSeconds(notBefore), notAfter: wholeSeconds(notAfter) }),
  });
  const signatureValue = new Uint8Array(await operations.sign(key, serialize(tbsCertificate))).buffer;
  return parseCertificate(serialize(new x509.Certificate({ tbsCertificate, signatureAlgorithm, signatureValue })));
}

export async function issueCertificate(request: CertificateRequest, operations: Operations): Promise<Certificate> {
  checkRequest(request);
  const { issuer, publicKey } = request;
  const subject = distinguishedName(request.subject);
  const contents = {
    issuer: issuer.certificate ? parseStructure(issuer.certificate.der).tbsCertificate.subject : subject,
    subject,
    subjectPublicKeyInfo: AsnConvert.parse(keyToDer(publicKey), x509.SubjectPublicKeyInfo),
    extensions: extensionsFor(request),
  };
  return withPublicKey(await sign(contents, request, issuer.key, operations));
}

/** Certifies one root's name and key with another root's key. Whoever trusts `issuer` then accepts what `root` issues. */
export function issueCrossCertificate(
  root: CertificateInfo,
  issuer: { readonly key: PrivateKey; readonly certificate: Certificate },
  validity: Validity,
  operations: Operations,
): Promise<CertificateInfo> {
  const { subject, subjectPublicKeyInfo } = parseStructure(root.der).tbsCertificate;
  const contents = {
    issuer: parseStructure(issuer.certificate.der).tbsCertificate.subject,
    subject,
    subjectPublicKeyInfo,
    extensions: crossExtensionsFor(root, issuer.certificate),
  };
  return sign(contents, validity, issuer.key, operations);
}
