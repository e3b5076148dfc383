import { domainToASCII } from 'node:url';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';

export interface AltName {
  readonly type: 'dns' | 'ip' | 'url' | 'email';
  /** As the certificate holds it: DNS names in lower case and punycode, IPv6 addresses in their shortest form. */
  readonly value: string;
}

export const MAX_ALT_NAME_LENGTH = 2048;
const MAX_HOST_NAME_LENGTH = 253;
/** Underscores are not allowed in host names, but internal names have them, and OpenSSL and Go match them. */
const LABEL = /^[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?$/;
const OCTET = /^(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)$/;
const MAILBOX = /^[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*$/;
const URI = /^[a-z][a-z0-9+.-]*:[\w.~:/?#[\]@!$&'()*+,;=%-]+$/i;

function asciiHost(text: string): string | undefined {
  // domainToASCII is a URL parser: it would decode %41, drop tabs and stop at a slash.
  if (/[^a-z0-9_.\u0080-\uffff-]/i.test(text)) return undefined;
  const host = domainToASCII(text);
  const labels = host.split('.');
  const isName = labels.every((label) => LABEL.test(label)) && !/^\d+$/.test(labels.at(-1) ?? '');
  return isName && host.length <= MAX_HOST_NAME_LENGTH ? host : undefined;
}

function dnsName(text: string): string | undefined {
  const wildcard = text.startsWith('*.') ? '*.' : '';
  const host = asciiHost(text.slice(wildcard.length));
  return host && wildcard.length + host.length <= MAX_HOST_NAME_LENGTH ? wildcard + host : undefined;
}

/** The address as a certificate holds it, or undefined if the text is not one. */
export function ipAddress(text: string): string | undefined {
  const octets = text.split('.');
  if (octets.length === 4 && octets.every((octet) => OCTET.test(octet))) return text;
  const url = `http://[${text}]`;
  return /^[\da-f:.]+$/i.test(text) && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : undefined;
}

function emailAddress(text: string): string | undefined {
  const at = text.lastIndexOf('@');
  const [mailbox, host] = [text.slice(0, at), asciiHost(text.slice(at + 1))];
  return MAILBOX.test(mailbox) && host ? `${mailbox}@${host}` : undefined;
}

function isUri(text: string): boolean {
  // "example.com:443" and "localhost:8080" are URIs by the grammar, but whoever types one means a host.
  return URI.test(text) && URL.canParse(text) && (text.includes('://') || /^urn:/i.test(text));
}

function refuse(text: string, reason: string): never {
  throw new QubessecError('invalid_name', `${quote(text)} ${reason}`);
}

/** Whether this is meant as a DNS name. One word with an underscore, such as `db_admin`, is more likely a user's name. */
export function isHostName(text: string): boolean {
  const isUserName = text.includes('_') && !text.includes('.');
  return text.length <= MAX_ALT_NAME_LENGTH && !isUserName && dnsName(text) !== undefined;
}

function authorityOf(uri: string): { user: string; hostAndPort: string } {
  const authority = /^[^:/?#]+:\/\/([^/?#]*)/.exec(uri)?.[1] ?? '';
  const end = authority.lastIndexOf('@') + 1;
  return { user: authority.slice(0, end), hostAndPort: authority.slice(end) };
}

/** The host of a URI as it is written, without user or port. Empty if it has none. */
export function hostOfUri(uri: string): string {
  return authorityOf(uri).hostAndPort.replace(/:\d*$/, '').toLowerCase();
}

/**
 * Why Go, whose URL parser is stricter than the one that `parseAltName` uses, would reject a whole certificate that has
 * this URI. It is a check of its own so that a stored resource with such a name stays readable.
 */
export function faultOfUri(uri: string): string | undefined {
  if (/%(?![\da-f]{2})/i.test(uri)) return 'has a "%" without two hex digits after it. Write it as %25.';
  const { user, hostAndPort: host } = authorityOf(uri);
  if (/[[\]]/.test(user)) return 'has a bracket in its user. Remove it.';
  if (host.includes('%')) return 'has an escape in its host. Write the host in plain ASCII.';
  if (host !== '' && host.split('.').includes('')) return 'has an empty label in its host. Remove the extra dot.';
  return undefined;
}

/** Tells from its form what type of subject alternative name this is. */
export function parseAltName(text: string): AltName {
  if (text.length > MAX_ALT_NAME_LENGTH) refuse(text, `is too long. Use at most ${MAX_ALT_NAME_LENGTH} characters.`);
  const address = ipAddress(text);
  if (address) return { type: 'ip', value: address };
  if (isUri(text)) return { type: 'url', value: text };
  if (text.includes(':')) {
    refuse(
      text,
      'is not an IP address or a URI. Drop any port or "DNS:" prefix; write a URI in ASCII, like spiffe://example.org/app.',
    );
  }
  if (text.includes('@')) {
    return {
      type: 'email',
      value: emailAddress(text) ?? refuse(text, 'is not an e-mail address. Write one like ops@example.org.'),
    };
  }
  const name = dnsName(text);
  if (name) return { type: 'dns', value: name };
  if (text.lastIndexOf('*') > 0 || /^\*(?!\.)/.test(text)) {
    refuse(text, 'has a misplaced wildcard. Only the whole first label can be one, as in *.example.com.');
  }
  return refuse(
    text,
    'is not a DNS name or an IP address. Use labels of 1 to 63 letters, digits and inner hyphens, 253 characters in all, with no final dot.',
  );
}

/** Like `parseAltName`, for text that need not be a name. */
export function tryAltName(text: string): AltName | undefined {
  try {
    return parseAltName(text);
  } catch (error) {
    if (error instanceof QubessecError) return undefined;
    throw error;
  }
}
