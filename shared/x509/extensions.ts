import { createHash } from 'node:crypto';
import { OctetString } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';
import type { PublicKey } from '../crypto/key.ts';
import type { CertificateRequest } from './issue.ts';
import type { AltName } from './names.ts';
import { findExtension, serialize } from './structure.ts';
import { USAGE_OIDS, type Usage } from './usages.ts';

const KEY_IDENTIFIER_LENGTH = 20;
const GENERAL_NAME_FIELDS = { dns: 'dNSName', ip: 'iPAddress', url: 'uniformResourceIdentifier', email: 'rfc822Name' };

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
  const forTls: Usage[] = role !== 'ca' && publicKey.algorithm.type === 'signature' ? ['serverAuth', 'clientAuth'] : [];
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
    ({ type, value }) => new x509.GeneralName({ [GENERAL_NAME_FIELDS[type]]: value }),
  );
  return names.length > 0 ? [extension(x509.id_ce_subjectAltName, new x509.SubjectAlternativeName(names))] : [];
}

/** The extensions that RFC 5280 asks for, with the key usages of RFC 9881 and RFC 9935. */
export function extensionsFor(request: CertificateRequest, parent: x509.TBSCertificate | undefined): x509.Extensions {
  const { role, publicKey, issuer, altNames } = request;
  const parentLimit = issuer.certificate?.pathLength;
  const constraints = new x509.BasicConstraints({
    cA: role === 'ca',
    pathLenConstraint: role === 'ca' && parentLimit !== undefined ? parentLimit - 1 : undefined,
  });
  // An imported CA may have made its identifier another way, and verifiers match on it.
  const parentIdentifier = parent && findExtension(parent, x509.id_ce_subjectKeyIdentifier, x509.SubjectKeyIdentifier);
  const authority = new x509.KeyIdentifier(parentIdentifier?.buffer ?? keyIdentifier(issuer.key.publicKey));
  return new x509.Extensions([
    extension(x509.id_ce_basicConstraints, constraints, true),
    extension(x509.id_ce_keyUsage, keyUsage(request), true),
    ...extendedKeyUsage(request),
    ...subjectAltName(altNames),
    extension(x509.id_ce_subjectKeyIdentifier, new x509.SubjectKeyIdentifier(keyIdentifier(publicKey))),
    extension(x509.id_ce_authorityKeyIdentifier, new x509.AuthorityKeyIdentifier({ keyIdentifier: authority })),
  ]);
}
