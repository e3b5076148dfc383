import { X509Certificate } from 'node:crypto';
import {
  BasicConstraints,
  KeyUsage,
  KeyUsageFlags,
  SubjectAlternativeName,
  id_ce_basicConstraints,
  id_ce_keyUsage,
  id_ce_subjectAltName,
  type GeneralName,
} from '@peculiar/asn1-x509';
import { concatBytes, equalBytes } from '../bytes.ts';
import type { PublicKey } from '../crypto/key.ts';
import type { Operations } from '../crypto/operations.ts';
import { QubessecError } from '../errors.ts';
import { readPemBlocks, readPublicKey, writePemBlock } from '../formats/pem.ts';
import { quote } from '../problems.ts';
import type { AltName } from './names.ts';
import { findExtension, parseStructure, serialize } from './structure.ts';

export interface Certificate {
  readonly der: Uint8Array;
  readonly publicKey: PublicKey;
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

function describe(der: Uint8Array): Omit<Certificate, 'publicKey'> & { spki: Uint8Array } {
  // OpenSSL goes first, because it is the stricter reader, and it also formats names. It need not know the algorithm.
  const { raw, subject, issuer, serialNumber } = new X509Certificate(der);
  if (!equalBytes(raw, der)) throw malformed();
  const body = parseStructure(der).tbsCertificate;
  const constraints = findExtension(body, id_ce_basicConstraints, BasicConstraints);
  const keyUsage = findExtension(body, id_ce_keyUsage, KeyUsage)?.toNumber() ?? KeyUsageFlags.keyCertSign;
  const [notBefore, notAfter] = [body.validity.notBefore.getTime(), body.validity.notAfter.getTime()];
  if (Number.isNaN(notAfter.getTime() - notBefore.getTime())) throw malformed();
  return {
    der: new Uint8Array(der),
    spki: serialize(body.subjectPublicKeyInfo),
    subject: oneLine(subject),
    issuer: oneLine(issuer),
    notBefore,
    notAfter,
    serialNumber: serialNumber.toLowerCase(),
    isCA: constraints?.cA === true && (keyUsage & KeyUsageFlags.keyCertSign) !== 0,
    pathLength: constraints?.pathLenConstraint,
    altNames: Array.from(findExtension(body, id_ce_subjectAltName, SubjectAlternativeName) ?? []).flatMap(toAltNames),
  };
}

export async function certificateFromDer(der: Uint8Array): Promise<Certificate> {
  let described: ReturnType<typeof describe>;
  try {
    described = describe(der);
  } catch {
    throw malformed();
  }
  const { spki, ...fields } = described;
  try {
    return { ...fields, publicKey: await readPublicKey(spki) };
  } catch (error) {
    if (!(error instanceof QubessecError)) throw error;
    throw new QubessecError(
      error.code,
      `The key in certificate ${quote(fields.subject)} cannot be used. ${error.message}`,
    );
  }
}

/** Every certificate in PEM, in order, or the one in DER. Never none. It checks no signature and no date. */
export async function readCertificates(bytes: Uint8Array): Promise<Certificate[]> {
  const blocks = readPemBlocks(bytes);
  const ders = blocks.length === 0 ? [bytes] : blocks.filter(({ label }) => label === LABEL).map(({ der }) => der);
  if (ders.length === 0) throw malformed();
  if (ders.length > MAX_CERTIFICATES_PER_FILE) {
    const problem = `There are ${ders.length} certificates. Give one chain, of at most ${MAX_CERTIFICATES_PER_FILE}.`;
    throw new QubessecError('too_large', problem);
  }
  return Promise.all(ders.map(certificateFromDer));
}

export function writeCertificates(certificates: readonly Certificate[]): Uint8Array {
  return concatBytes(...certificates.map(({ der }) => writePemBlock({ label: LABEL, der })));
}

/** Whether `issuer`'s name and key made this certificate. Dates and the right to issue are for the caller to check. */
export async function isIssuedBy(
  certificate: Certificate,
  issuer: Certificate,
  operations: Operations,
): Promise<boolean> {
  const { tbsCertificate, tbsCertificateRaw, signatureAlgorithm, signatureValue } = parseStructure(certificate.der);
  const { type, oid } = issuer.publicKey.algorithm;
  const namesThisKey = signatureAlgorithm.algorithm === oid && tbsCertificate.signature.algorithm === oid;
  if (certificate.issuer !== issuer.subject || type !== 'signature' || !namesThisKey || !tbsCertificateRaw)
    return false;
  return operations.verify(issuer.publicKey, new Uint8Array(tbsCertificateRaw), new Uint8Array(signatureValue));
}
