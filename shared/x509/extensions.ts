import { createHash } from 'node:crypto';
import { OctetString } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';
import type { PublicKey } from '../crypto/key.ts';
import type { Certificate, CertificateInfo } from './certificate.ts';
import type { CertificateRequest } from './issue.ts';
import { NAME_FIELDS, encodeNameConstraints } from './name-constraints.ts';
import type { AltName } from './names.ts';
import { findExtension, serialize } from './structure.ts';
import { TLS_USAGES, USAGE_OIDS } from './usages.ts';

const KEY_IDENTIFIER_LENGTH = 20;

function extension(extnID: string, value: object, critical = false): x509.Extension {
  return new x509.Extension({ extnID, critical, extnValue: new OctetString(serialize(value)) });
}

/** Method 1 of RFC 7093. */
function keyIdentifier({ raw }: PublicKey): Uint8Array {
  return new Uint8Array(createHash('sha256').update(raw).digest().subarray(0, KEY_IDENTIFIER_LENGTH));
}

function keyUsage({ role, publicKey }: CertificateRequest): x509.KeyUsage {
  const { keyEncipherment, digitalSignature, keyCertSign, cRLSign } = x509.KeyUsageFlags;
  if (publicKey.algorithm.type === 'kem') return new x509.KeyUsage(keyEncipherment);
  return new x509.KeyUsage(role === 'ca' ? digitalSignature | keyCertSign | cRLSign : digitalSignature);
}

function extendedKeyUsage({ role, publicKey, usages = [] }: CertificateRequest): x509.Extension[] {
  const forTls = role !== 'ca' && publicKey.algorithm.type === 'signature' ? TLS_USAGES : [];
  const chosen = usages.length > 0 ? [...new Set(usages)] : forTls;
  if (chosen.length === 0) return [];
  // RFC 3161 accepts a time-stamping certificate only if this is its sole usage and is critical.
  const critical = chosen.every((usage) => usage === 'timeStamping');
  return [
    extension(x509.id_ce_extKeyUsage, new x509.ExtendedKeyUsage(chosen.map((usage) => USAGE_OIDS[usage])), critical),
  ];
}

function subjectAltName(altNames: readonly AltName[]): x509.Extension[] {
  const distinct = new Map(altNames.map((name) => [`${name.type} ${name.value}`, name]));
  const names = [...distinct.values()].map(
    ({ type, value }) => new x509.GeneralName({ [NAME_FIELDS[type].general]: value }),
  );
  return names.length > 0 ? [extension(x509.id_ce_subjectAltName, new x509.SubjectAlternativeName(names))] : [];
}

function authorityKeyIdentifier(key: PublicKey, issuer: CertificateInfo | undefined): x509.Extension {
  // An imported CA may have made its identifier another way, and verifiers match on it.
  const own = issuer && findExtension(issuer, x509.id_ce_subjectKeyIdentifier, x509.SubjectKeyIdentifier);
  const identifier = new x509.KeyIdentifier(own?.buffer ?? keyIdentifier(key));
  return extension(x509.id_ce_authorityKeyIdentifier, new x509.AuthorityKeyIdentifier({ keyIdentifier: identifier }));
}

function basicConstraints({ role, issuer, maxPathLength = Infinity }: CertificateRequest): x509.BasicConstraints {
  const pathLength = Math.min(maxPathLength, (issuer.certificate?.pathLength ?? Infinity) - 1);
  const cA = role === 'ca';
  return new x509.BasicConstraints({ cA, pathLenConstraint: cA && pathLength < Infinity ? pathLength : undefined });
}

/** The extensions that RFC 5280 asks for, with the key usages of RFC 9881 and RFC 9935. */
export function extensionsFor(request: CertificateRequest): x509.Extensions {
  const { publicKey, issuer, altNames, nameConstraints: names } = request;
  return new x509.Extensions([
    extension(x509.id_ce_basicConstraints, basicConstraints(request), true),
    extension(x509.id_ce_keyUsage, keyUsage(request), true),
    ...extendedKeyUsage(request),
    ...subjectAltName(altNames),
    ...(names ? [extension(x509.id_ce_nameConstraints, encodeNameConstraints(names), names.critical ?? true)] : []),
    extension(x509.id_ce_subjectKeyIdentifier, new x509.SubjectKeyIdentifier(keyIdentifier(publicKey))),
    authorityKeyIdentifier(issuer.key.publicKey, issuer.certificate),
  ]);
}

/** A cross-certificate has the root's own extensions, so that its constraints hold on either path. */
export function crossExtensionsFor(root: CertificateInfo, issuer: Certificate): x509.Extensions {
  const copied = root.extensions.filter(({ extnID }) => extnID !== x509.id_ce_authorityKeyIdentifier);
  // A root of X.509 version 1 has no extensions, which is accepted of a root alone.
  const isCA = extension(x509.id_ce_basicConstraints, new x509.BasicConstraints({ cA: true }), true);
  return new x509.Extensions([
    ...(copied.length > 0 ? copied : [isCA]),
    authorityKeyIdentifier(issuer.publicKey, issuer),
  ]);
}
