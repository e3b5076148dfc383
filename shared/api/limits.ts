/* A CA's `limits`: their schema, and which names their patterns match. */
import { z } from 'zod';
import { parseDuration } from '../kubernetes/duration.ts';
import { quote } from '../problems.ts';
import { isInRange, parseIpRange } from '../x509/ip-ranges.ts';
import { tryAltName, type AltName } from '../x509/names.ts';
import { USAGES } from '../x509/usages.ts';
import { invalid, textAs, textThat } from './fields.ts';

const NAMESPACE = '{namespace}';
/** The Secrets of the CA and of its intermediates have a copy in an annotation. */
const MAX_LIMITS_BYTES = 8 * 1024;

/** For each type of name, the list that allows it. */
export const LIMIT_LISTS = { dns: 'dnsNames', url: 'uris', ip: 'ipAddresses', email: 'emailAddresses' } as const;

/** A pattern is valid if it is a name of its type once a namespace has been put in. */
function pattern(type: AltName['type'], example: string, misplacedWildcard: RegExp): z.ZodType<string, string> {
  return textAs((text) => {
    if (tryAltName(text.replaceAll(NAMESPACE, 'namespace'))?.type !== type) {
      invalid(`${quote(text)} is not a pattern for this list. Write one like ${example}.`);
    }
    if (misplacedWildcard.test(text)) invalid(`${quote(text)} has a misplaced "*". Use it as in ${example}.`);
    return text;
  });
}

const MIN_DURATION_SECONDS = 60;
const MAX_DURATION_HOURS = 36_500 * 24;

export const certificateDuration = textThat((text) => {
  const seconds = parseDuration(text) ?? 0;
  return seconds >= MIN_DURATION_SECONDS && seconds <= MAX_DURATION_HOURS * 3600;
}, `is not a duration from 1m to ${MAX_DURATION_HOURS}h. Write one like 12h or 1h30m. For 30 days, write 720h.`);

export const ipRange = textAs(
  (text) => parseIpRange(text) ?? invalid(`${quote(text)} is not an IP address or a range. Write one like 10.0.0.0/8.`),
);

const list = <Item extends z.ZodType>(item: Item, description: string): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item).optional().describe(description);

export const limitsSchema = z
  .strictObject({
    dnsNames: list(pattern('dns', `*.${NAMESPACE}.svc`, /.\*/), 'DNS names. *.example.org allows every subdomain.'),
    uris: list(
      pattern('url', `spiffe://example.org/ns/${NAMESPACE}/*`, /[^/]\*|\*[^/]/),
      'URIs. * stands for one segment of the path, or at the end for all the rest.',
    ),
    ipAddresses: list(ipRange, 'IP addresses, or ranges such as 10.0.0.0/8.'),
    emailAddresses: list(
      pattern('email', '*@example.org', /.\*|\*[^@]/),
      'E-mail addresses. *@example.org allows every mailbox there.',
    ),
    usages: list(z.enum(USAGES), 'What leaves may be for. Default: anything.'),
    maxDuration: certificateDuration.optional().describe('The longest lifetime of a leaf, such as 720h.'),
  })
  .refine((limits) => JSON.stringify(limits).length <= MAX_LIMITS_BYTES, {
    error: `is larger than ${MAX_LIMITS_BYTES} bytes. Use wildcards and ${NAMESPACE} to shorten it.`,
  });

export type Limits = z.output<typeof limitsSchema>;

export function expandPattern(text: string, namespace: string): string {
  return text.replaceAll(NAMESPACE, namespace);
}

function matchesUri(allowed: string, uri: string): boolean {
  if (!allowed.includes('*')) return uri === allowed;
  const [wanted, segments] = [allowed.split('/'), uri.split('/')];
  // A client that tidies the path, or cuts off a query, would get a name outside the pattern.
  if (/[%?#]/.test(uri) || segments.some((segment) => segment === '.' || segment === '..')) return false;
  const fits = wanted.at(-1) === '*' ? segments.length >= wanted.length : segments.length === wanted.length;
  return fits && wanted.every((part, index) => (part === '*' ? segments[index] !== '' : part === segments[index]));
}

/** Whether a pattern, with its namespace put in, allows a name. A wildcard name needs a pattern that covers all of it. */
export function matchesPattern(text: string, { type, value }: AltName): boolean {
  if (type === 'ip') return isInRange(value, text);
  const allowed = tryAltName(text)?.value;
  if (allowed === undefined) return false;
  if (type === 'url') return matchesUri(allowed, value);
  return allowed.startsWith('*') ? value.endsWith(allowed.slice(1)) : value === allowed;
}
