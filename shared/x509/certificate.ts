import { X509Certificate, type KeyObject } from 'node:crypto';
import {
  BasicConstraints,
  KeyUsage,
  KeyUsageFlags,
  SubjectAlternativeName,
  id_ce_basicConstraints,
  id_ce_keyUsage,
  id_ce_subjectAltName,
  type Extension,
  type GeneralName,
} from '@peculiar/asn1-x509';
import { concatBytes, equalBytes } from '../bytes.ts';
import { KEY_ALGORITHMS } from '../crypto/algorithms.ts';
import type { PublicKey } from '../crypto/key.ts';
import type { Operations } from '../crypto/operations.ts';
import { QubessecError } from '../errors.ts';
import { recognizeDer } from '../formats/asn1.ts';
import { recognizeFormat } from '../formats/errors.ts';
import { readPemBlocks, readPublicKey, writePemBlock } from '../formats/pem.ts';
import { quote } from '../problems.ts';
import type { AltName } from './names.ts';
import { findExtension, parseStructure, serialize } from './structure.ts';

/** A certificate with a key of any algorithm. The CAs above one that was imported may have classical keys. */
export interface CertificateInfo {
  readonly der: Uint8Array;
  /** Its SubjectPublicKeyInfo, as DER. */
  readonly spki: Uint8Array;
  /** The name of its key's algorithm, such as `ML-DSA-65` or `RSA-4096`. */
  readonly algorithm: string;
  readonly isClassical: boolean;
  /** For people, with RFC 4514's escapes, in the certificate's own order: `C=NO, O=Ops\, Inc., CN=api`. */
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** Hex, in lower case. */
  readonly serialNumber: string;
  /** It may sign certificates: its basic constraints say so, and so does its key usage if it has one. */
  readonly isCA: boolean;
  /** How many more CAs may follow it in a chain. Absent when there is no limit. */
  readonly pathLength?: number;
  readonly altNames: readonly AltName[];
  readonly extensions: readonly Extension[];
}

/** A certificate whose key this program can use. */
export interface Certificate extends CertificateInfo {
  readonly publicKey: PublicKey;
}

export const MAX_CERTIFICATES_PER_FILE = 32;

const LABEL = 'CERTIFICATE';

function malformed(): QubessecError {
  return new QubessecError(
    'malformed_certificate',
    'This is not an X.509 certificate, as PEM or DER. Check that it is the right file and was copied whole.',
  );
}

function toAltNames(name: GeneralName): AltName[] {
  if (name.dNSName) return [{ type: 'dns', value: name.dNSName }];
  if (name.iPAddress) return [{ type: 'ip', value: name.iPAddress }];
  if (name.uniformResourceIdentifier) return [{ type: 'url', value: name.uniformResourceIdentifier }];
  return name.rfc822Name ? [{ type: 'email', value: name.rfc822Name }] : [];
}

/** Node gives one attribute to a line, and nothing for an empty name. */
function oneLine(name: string | undefined): string {
  return (name ?? '').split('\n').join(', ');
}

const CURVE_NAMES: Readonly<Record<string, string>> = { prime256v1: 'P256', secp384r1: 'P384', secp521r1: 'P521' };

function classicalName({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string | undefined {
  const { namedCurve = '', modulusLength = 0 } = details ?? {};
  if (type === 'ec') return `ECDSA-${CURVE_NAMES[namedCurve] ?? namedCurve}`;
  if (type === 'rsa' || type === 'rsa-pss') return `RSA-${modulusLength}`;
  if (type === 'ed25519' || type === 'ed448') return type.replace('e', 'E');
  return undefined;
}

function algorithmOf(certificate: X509Certificate, oid: string): Pick<CertificateInfo, 'algorithm' | 'isClassical'> {
  const known = KEY_ALGORITHMS.find((algorithm) => algorithm.oid === oid)?.name;
  let classical: string | undefined;
  try {
    classical = known ? undefined : classicalName(certificate.publicKey);
  } catch {
    // OpenSSL does not know the algorithm either.
  }
  return { algorithm: known ?? classical ?? `OID ${oid}`, isClassical: classical !== undefined };
}

function describe(der: Uint8Array): CertificateInfo {
  // OpenSSL goes first, because it is the stricter reader, and it also formats names. It need not know the algorithm.
  const parsed = new X509Certificate(der);
  const { raw, subject, issuer, serialNumber } = parsed;
  if (!equalBytes(raw, der)) throw malformed();
  const body = parseStructure(der).tbsCertificate;
  const constraints = findExtension(body, id_ce_basicConstraints, BasicConstraints);
  const keyUsage = findExtension(body, id_ce_keyUsage, KeyUsage)?.toNumber() ?? KeyUsageFlags.keyCertSign;
  const [notBefore, notAfter] = [body.validity.notBefore.getTime(), body.validity.notAfter.getTime()];
  if (Number.isNaN(notAfter.getTime() - notBefore.getTime())) throw malformed();
  return {
    der: new Uint8Array(der),
    spki: serialize(body.subjectPublicKeyInfo),
    ...algorithmOf(parsed, body.subjectPublicKeyInfo.algorithm.algorithm),
    subject: oneLine(subject),
    issuer: oneLine(issuer),
    notBefore,
    notAfter,
    serialNumber: serialNumber.toLowerCase(),
    isCA: constraints?.cA === true && (keyUsage & KeyUsageFlags.keyCertSign) !== 0,
    pathLength: constraints?.pathLenConstraint,
    altNames: Array.from(findExtension(body, id_ce_subjectAltName, SubjectAlternativeName) ?? []).flatMap(toAltNames),
    extensions: Array.from(body.extensions ?? []),
  };
}

export function parseCertificate(der: Uint8Array): CertificateInfo {
  try {
    return describe(der);
  } catch {
    throw recognizeFormat(der) ?? recognizeDer(der) ?? malformed();
  }
}

export async function withPublicKey(certificate: CertificateInfo): Promise<Certificate> {
  try {
    return { ...certificate, publicKey: await readPublicKey(certificate.spki) };
  } catch (error) {
    if (!(error instanceof QubessecError)) throw error;
    throw new QubessecError(
      error.code,
      `The key in certificate ${quote(certificate.subject)} cannot be used. ${error.message}`,
    );
  }
}

/** Every certificate in PEM, in order, or the one in DER. Never none. It checks no key, signature or date. */
export function parseCertificates(bytes: Uint8Array): [CertificateInfo, ...CertificateInfo[]] {
  const blocks = readPemBlocks(bytes);
  const ders = blocks.length === 0 ? [bytes] : blocks.filter(({ label }) => label === LABEL).map(({ der }) => der);
  if (ders.length > MAX_CERTIFICATES_PER_FILE) {
    const problem = `There are ${ders.length} certificates. Give one chain, of at most ${MAX_CERTIFICATES_PER_FILE}.`;
    throw new QubessecError('too_large', problem);
  }
  const [first, ...others] = ders.map(parseCertificate);
  if (!first) throw (blocks[0] && recognizeDer(blocks[0].der)) ?? malformed();
  return [first, ...others];
}

/** Like `parseCertificates`, for certificates that must all have a key that this program can use. */
export async function readCertificates(bytes: Uint8Array): Promise<Certificate[]> {
  return Promise.all(parseCertificates(bytes).map(withPublicKey));
}

export function writeCertificates(certificates: readonly CertificateInfo[]): Uint8Array {
  return concatBytes(...certificates.map(({ der }) => writePemBlock({ label: LABEL, der })));
}

/** Whether two certificates have one name and one key, as a CA, its renewal and a cross-certificate for it do. */
export function isSameCA(left: CertificateInfo, right: CertificateInfo): boolean {
  return left.subject === right.subject && equalBytes(left.spki, right.spki);
}

/** Whether `issuer`'s name and key made this certificate. Dates and the right to issue are for the caller to check. */
export async function isIssuedBy(
  certificate: CertificateInfo,
  issuer: CertificateInfo,
  operations: Operations,
): Promise<boolean> {
  if (certificate.issuer !== issuer.subject) return false;
  if (issuer.isClassical) return new X509Certificate(certificate.der).verify(new X509Certificate(issuer.der).publicKey);
  const { publicKey } = await withPublicKey(issuer);
  const { tbsCertificate, tbsCertificateRaw, signatureAlgorithm, signatureValue } = parseStructure(certificate.der);
  const { type, oid } = publicKey.algorithm;
  const namesThisKey = signatureAlgorithm.algorithm === oid && tbsCertificate.signature.algorithm === oid;
  if (type !== 'signature' || !namesThisKey || !tbsCertificateRaw) return false;
  return operations.verify(publicKey, new Uint8Array(tbsCertificateRaw), new Uint8Array(signatureValue));
}
