/* What a spec says of the certificate itself, with the defaults that depend on other fields. */
import { isHostName, parseAltName, type AltName } from '../../../shared/x509/names.ts';
import type { Subject } from '../../../shared/x509/subject.ts';
import type { CertificateSpec } from './api.ts';
import { spiffeId } from './identity.ts';

/** The fields of a spec that are valid. */
export type CertificateFields = Partial<CertificateSpec>;
export type CertType = NonNullable<CertificateSpec['certType']>;

const MAX_COMMON_NAME_LENGTH = 64;
/** OpenSSL matches hosts against more than valid host names, such as `w*.example.com` and `a_b.example.com`. */
const MATCHES_HOSTS = /^(?=.*\.)[\w*.-]+$/;

export function certTypeOf({ certType, parentCARef, importFrom, identity }: CertificateFields): CertType {
  if (certType) return certType;
  if (importFrom ?? identity) return 'ca';
  return parentCARef ? 'server' : 'self-signed';
}

export function subjectOf(spec: CertificateFields, resourceName: string): Subject {
  const { organization, organizationalUnit, country, state, locality, subjectAltNames = [] } = spec;
  const firstName = subjectAltNames.slice(0, 1).find(({ value }) => value.length <= MAX_COMMON_NAME_LENGTH)?.value;
  const commonName = spec.commonName ?? firstName ?? resourceName.slice(0, MAX_COMMON_NAME_LENGTH);
  return { commonName, organization, organizationalUnit, country, state, locality };
}

/** TLS clients look only at the alternative names, so a leaf that has none gets its common name as one. */
export function altNamesOf(
  spec: CertificateFields,
  resourceName: string,
): { field: string; names: readonly AltName[] } {
  if (spec.identity) return { field: 'spec.identity.trustDomain', names: [spiffeId(spec.identity.trustDomain)] };
  if (spec.subjectAltNames?.length) return { field: 'spec.subjectAltNames', names: spec.subjectAltNames };
  const { commonName } = subjectOf(spec, resourceName);
  const isPromoted = certTypeOf(spec) !== 'ca' && isHostName(commonName);
  return { field: 'spec.commonName', names: isPromoted ? [parseAltName(commonName)] : [] };
}

/**
 * The host names that a client could take the certificate to be for. Beside alternative names that is still the common
 * name for some: OpenSSL falls back on it when there is no DNS name, and older clients always try it.
 */
export function hostNamesOf(spec: CertificateFields, resourceName: string): { field: string; name: string }[] {
  const { field, names } = altNamesOf(spec, resourceName);
  const hosts = names.filter(({ type }) => type === 'dns').map(({ value }) => ({ field, name: value }));
  const { commonName } = subjectOf(spec, resourceName);
  if (certTypeOf(spec) === 'ca' || !(isHostName(commonName) || MATCHES_HOSTS.test(commonName))) return hosts;
  const value = isHostName(commonName) ? parseAltName(commonName).value : commonName;
  const counts = hosts.length === 0 || (value.includes('.') && !hosts.some(({ name }) => name === value));
  return counts ? [...hosts, { field: 'spec.commonName', name: value }] : hosts;
}
