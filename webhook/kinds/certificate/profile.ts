/* What a spec says of the certificate itself, with the defaults that depend on other fields. */
import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { parseDuration } from '../../../shared/kubernetes/duration.ts';
import { ipAddress, isHostName, parseAltName, tryAltName, type AltName } from '../../../shared/x509/names.ts';
import type { Subject } from '../../../shared/x509/subject.ts';
import { TLS_USAGES, type Usage } from '../../../shared/x509/usages.ts';
import type { CertificateSpec } from './api.ts';
import { spiffeId } from './identity.ts';

/** The fields of a spec that are valid. */
export type CertificateFields = Partial<CertificateSpec>;
export type CertType = NonNullable<CertificateSpec['certType']>;

/** What a certificate will say. Each part that can be refused names the field that gave it. */
export interface Profile {
  readonly certType: CertType;
  readonly subject: Subject;
  readonly altNames: { readonly field: string; readonly names: readonly AltName[] };
  /** Every name that a client could take it to be for, the common name included. */
  readonly claimedNames: readonly { readonly field: string; readonly name: AltName }[];
  readonly usages: readonly Usage[];
  readonly lifetime: { readonly field: string; readonly seconds: number; readonly text: string };
}

export const DAY_SECONDS = 86_400;
export const DEFAULT_DURATION_DAYS = 365;
export const MAX_COMMON_NAME_LENGTH = 64;
/** OpenSSL matches hosts against more than valid host names, such as `w*.example.com` and `-a.example.com`. */
const MATCHES_HOSTS = /^(?=.*\.)[\w*.-]+$/;

export function certTypeOf({ certType, parentCARef, importFrom, identity }: CertificateFields): CertType {
  if (certType) return certType;
  if (importFrom ?? identity) return 'ca';
  return parentCARef ? 'server' : 'self-signed';
}

function subjectOf(spec: CertificateFields, resourceName: string): Subject {
  const { organization, organizationalUnit, country, state, locality, subjectAltNames = [] } = spec;
  const firstName = subjectAltNames.slice(0, 1).find(({ value }) => value.length <= MAX_COMMON_NAME_LENGTH)?.value;
  const commonName = spec.commonName ?? firstName ?? resourceName.slice(0, MAX_COMMON_NAME_LENGTH);
  return { commonName, organization, organizationalUnit, country, state, locality };
}

/** TLS clients look only at the alternative names, so a leaf that has none gets its common name as one. */
function altNamesOf(spec: CertificateFields, resourceName: string): Profile['altNames'] {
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

export function lifetimeOf({ duration, durationDays = DEFAULT_DURATION_DAYS }: CertificateFields): Profile['lifetime'] {
  if (duration !== undefined) return { field: 'spec.duration', seconds: parseDuration(duration) ?? 0, text: duration };
  return { field: 'spec.durationDays', seconds: durationDays * DAY_SECONDS, text: `${durationDays} days` };
}

function claimedNamesOf(spec: CertificateFields, resourceName: string): Profile['claimedNames'] {
  const { field, names } = altNamesOf(spec, resourceName);
  const hosts = hostNamesOf(spec, resourceName)
    .filter((host) => ipAddress(host.name) === undefined)
    .map((host) => ({ field: host.field, name: { type: 'dns', value: host.name } as const }));
  const others = names.filter(({ type }) => type !== 'dns').map((name) => ({ field, name }));
  // Servers that map a client's common name to a user would believe an address or a URI there too.
  const name = tryAltName(subjectOf(spec, resourceName).commonName);
  const isExtra = name !== undefined && name.type !== 'dns' && !names.some(({ value }) => value === name.value);
  return [...hosts, ...others, ...(isExtra ? [{ field: 'spec.commonName', name }] : [])];
}

export function profileOf(spec: CertificateFields, resourceName: string, algorithm: KeyAlgorithm): Profile {
  const certType = certTypeOf(spec);
  const byDefault = certType !== 'ca' && algorithm.type === 'signature' ? TLS_USAGES : [];
  return {
    certType,
    subject: subjectOf(spec, resourceName),
    altNames: altNamesOf(spec, resourceName),
    claimedNames: claimedNamesOf(spec, resourceName),
    usages: spec.usages?.length ? spec.usages : byDefault,
    lifetime: lifetimeOf(spec),
  };
}
