/* Name constraints (RFC 5280, 4.2.1.10): writing them into a CA, and finding the names that they rule out. */
import * as x509 from '@peculiar/asn1-x509';
import { quote } from '../problems.ts';
import { isInRange } from './ip-ranges.ts';
import { hostOfUri, ipAddress, type AltName } from './names.ts';

/** With the field names of cert-manager. */
export interface NameLists {
  readonly dnsDomains?: readonly string[] | undefined;
  readonly ipRanges?: readonly string[] | undefined;
  readonly emailAddresses?: readonly string[] | undefined;
  readonly uriDomains?: readonly string[] | undefined;
}

export interface NameConstraints {
  readonly critical?: boolean | undefined;
  readonly permitted?: NameLists | undefined;
  readonly excluded?: NameLists | undefined;
}

/** For each type of name: its list above, and its field in a GeneralName. */
export const NAME_FIELDS = {
  dns: { list: 'dnsDomains', general: 'dNSName' },
  ip: { list: 'ipRanges', general: 'iPAddress' },
  email: { list: 'emailAddresses', general: 'rfc822Name' },
  url: { list: 'uriDomains', general: 'uniformResourceIdentifier' },
} as const;

const MAX_SHOWN = 5;

function encodeLists(lists: NameLists = {}): x509.GeneralSubtrees | undefined {
  const subtrees = Object.values(NAME_FIELDS).flatMap(({ list, general }) =>
    (lists[list] ?? []).map((value) => new x509.GeneralSubtree({ base: new x509.GeneralName({ [general]: value }) })),
  );
  return subtrees.length > 0 ? new x509.GeneralSubtrees(subtrees) : undefined;
}

export function encodeNameConstraints({ permitted, excluded }: NameConstraints): x509.NameConstraints {
  return new x509.NameConstraints({
    permittedSubtrees: encodeLists(permitted),
    excludedSubtrees: encodeLists(excluded),
  });
}

/** `example.com` holds itself and its subdomains, and `.example.com` only the subdomains. */
function isInDomain(host: string, domain: string): boolean {
  return domain === '' || host === domain || host.endsWith(domain.startsWith('.') ? domain : `.${domain}`);
}

/**
 * Whether a constraint covers a name. Where verifiers differ, `anyVerifier` takes the widest reading, which is the one
 * that counts for an exclusion. Without it the answer is the one that all of them give.
 */
function covers(given: string, { type, value }: AltName, anyVerifier: boolean): boolean {
  if (type === 'ip') return isInRange(value, given);
  const [constraint, name] = [given.toLowerCase(), value.toLowerCase()];
  if (type === 'dns') {
    // *.example.com stands for db.example.com too.
    const standsForIt = name.startsWith('*.') && constraint.replace(/^[^.]+/, '*') === name;
    return isInDomain(name, constraint) || (anyVerifier && standsForIt);
  }
  if (type === 'email' && constraint.includes('@')) return name === constraint;
  const host = type === 'email' ? name.slice(name.lastIndexOf('@') + 1) : hostOfUri(name);
  // In a URI or an e-mail address, Go takes example.com to include its subdomains, and OpenSSL does not.
  return anyVerifier || constraint.startsWith('.') ? isInDomain(host, constraint) : host === constraint;
}

function listOf(values: readonly string[]): string {
  const more = values.length > MAX_SHOWN ? ` and ${values.length - MAX_SHOWN} more` : '';
  return values.slice(0, MAX_SHOWN).map(quote).join(', ') + more;
}

/** Why the constraints rule out this name, as the end of a sentence about them. */
export function whyNameIsRuledOut(constraints: x509.NameConstraints, name: AltName): string | undefined {
  const valuesIn = (subtrees: Iterable<x509.GeneralSubtree> = []): string[] =>
    [...subtrees].flatMap(({ base }) => base[NAME_FIELDS[name.type].general] ?? []);
  const [permitted, excluded] = [valuesIn(constraints.permittedSubtrees), valuesIn(constraints.excludedSubtrees)];
  if (name.type === 'url' && permitted.length + excluded.length > 0) {
    const host = hostOfUri(name.value);
    if (host === '' || host.startsWith('[') || ipAddress(host)) return 'need each URI to have a DNS name as its host';
  }
  const exclusion = excluded.find((constraint) => covers(constraint, name, true));
  if (exclusion !== undefined) return `exclude ${quote(exclusion)}`;
  const isPermitted = permitted.length === 0 || permitted.some((constraint) => covers(constraint, name, false));
  return isPermitted ? undefined : `permit only ${listOf(permitted)}`;
}

/** Each attribute of a name, in the form in which OpenSSL compares it. */
function attributesOf(name: x509.Name): { type: string; value: string }[] {
  return Array.from(name)
    .flatMap((attributes) => Array.from(attributes))
    .map(({ type, value }) => ({ type, value: value.toString().trim().replace(/\s+/g, ' ').toLowerCase() }));
}

/** Like `whyNameIsRuledOut`, for a subject. It must begin with the attributes of a constraint to match it. */
export function whySubjectIsRuledOut(constraints: x509.NameConstraints, subject: x509.Name): string | undefined {
  const namesIn = (subtrees: Iterable<x509.GeneralSubtree> = []): x509.Name[] =>
    [...subtrees].flatMap(({ base }) => (base.directoryName ? [base.directoryName] : []));
  const own = attributesOf(subject);
  const matches = (name: x509.Name): boolean =>
    attributesOf(name).every(({ type, value }, index) => own[index]?.type === type && own[index].value === value);
  const describe = (name: x509.Name): string =>
    Array.from(name, (attributes) => Array.from(attributes, ({ value }) => value.toString()).join('+')).join(', ');

  const exclusion = namesIn(constraints.excludedSubtrees).find(matches);
  if (exclusion) return `exclude subjects that begin with ${quote(describe(exclusion))}`;
  const permitted = namesIn(constraints.permittedSubtrees);
  if (permitted.length === 0 || permitted.some(matches)) return undefined;
  return `permit only subjects that begin with ${listOf(permitted.map(describe))}`;
}

/** Whether they constrain a type of name that Go cannot check, such as a subject. */
export function hasOtherTypes({ permittedSubtrees, excludedSubtrees }: x509.NameConstraints): boolean {
  const subtrees = [permittedSubtrees, excludedSubtrees].flatMap((list) => (list ? Array.from(list) : []));
  return subtrees.some(({ base }) => Object.values(NAME_FIELDS).every(({ general }) => base[general] === undefined));
}
