// Readers of annotation values. Each returns the typed value, or throws an error that says what is allowed.
import { fromHex, toHex } from '../bytes.ts';
import { QubessecError } from '../errors.ts';
import { parseDuration } from '../kubernetes/duration.ts';
import { isDnsLabel, isDnsSubdomain } from '../kubernetes/names.ts';
import { quote } from '../problems.ts';
import type { NamespacedName } from './plan.ts';
import { amountOf } from '../kubernetes/quantity.ts';

export const MAX_HEX_BYTES = 1024;
export const MAX_PEER_NAMESPACES = 64;
export const MAX_DNS_NAMES = 32;
const MAX_REFRESH_HOURS = 24;
const MAX_PATH_LENGTH = 512;
const MAX_URL_LENGTH = 512;
const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '[::1]'];
const OWNER_READ = 0o400;
const READ_AND_WRITE = 0o666;

export function invalid(text: string, why: string): QubessecError {
  return new QubessecError('invalid_annotation', `${quote(text)} ${why}`);
}

export function oneOf<Word extends string>(words: readonly Word[]): (text: string) => Word {
  return (text) => {
    const word = words.find((known) => known === text.toLowerCase());
    if (word === undefined) throw invalid(text, `is not allowed. Use one of: ${words.join(', ')}.`);
    return word;
  };
}

const truthWord = oneOf(['true', 'false']);

export function flag(text: string): boolean {
  return truthWord(text) === 'true';
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : NaN;
    if (!(number >= min && number <= max)) throw invalid(text, `is not a whole number from ${min} to ${max}.`);
    return number;
  };
}

/** Returns the hex in its plain form: lower case, on one line. */
export function hex(text: string): string {
  const bytes = fromHex(text);
  if (!bytes) throw invalid(text, 'is not hex. Give two digits for each byte; `printf TEXT | xxd -p` converts text.');
  if (bytes.length > MAX_HEX_BYTES) throw invalid(text, `is ${bytes.length} bytes. The most is ${MAX_HEX_BYTES}.`);
  return toHex(bytes);
}

export function reference(text: string, ownNamespace: string): NamespacedName {
  const slash = text.indexOf('/');
  const namespace = slash < 0 ? ownNamespace : text.slice(0, slash);
  const name = text.slice(slash + 1);
  if (!isDnsSubdomain(name) || !isDnsLabel(namespace)) {
    throw invalid(text, 'does not name a resource. Give NAME or NAMESPACE/NAME, in lower case.');
  }
  return { namespace, name };
}

/** A resource, and one of its revisions unless the current one is meant. */
export interface RevisionReference extends NamespacedName {
  readonly revision?: number;
}

export function revisionReference(text: string, ownNamespace: string): RevisionReference {
  const at = text.indexOf('@');
  if (at < 0) return reference(text, ownNamespace);
  const revision = text.slice(at + 1);
  if (!/^[1-9]\d{0,9}$/.test(revision)) {
    throw invalid(text, 'does not name a revision. Give its number after the "@", as in NAME@2.');
  }
  return { ...reference(text.slice(0, at), ownNamespace), revision: Number(revision) };
}

/** A reference to a resource whose `content`, such as a private key, is only for Pods in its own namespace. */
export function localReference(kind: string, content: string): typeof reference {
  return (text, ownNamespace) => {
    const found = reference(text, ownNamespace);
    if (found.namespace === ownNamespace) return found;
    const remedy = `Name a ${kind} in ${quote(ownNamespace)}.`;
    throw invalid(text, `is in another namespace, and ${content} does not leave its own. ${remedy}`);
  };
}

export function names(text: string): string[] {
  const list = [...new Set(text.split(/[\s,]+/).filter(Boolean))];
  if (list.length === 0 || !list.every(isDnsLabel)) {
    throw invalid(text, 'is not a list of names. Give names in lower case, with commas between them.');
  }
  return list;
}

/** The namespaces to watch: none for `false`, the Pod's own for `true`. */
export function peerNamespaces(text: string, ownNamespace: string): string[] {
  if (/^(true|false)$/i.test(text)) return flag(text) ? [ownNamespace] : [];
  const list = names(text);
  if (list.length > MAX_PEER_NAMESPACES) {
    throw invalid(text, `lists ${list.length} namespaces. The most is ${MAX_PEER_NAMESPACES}.`);
  }
  return list;
}

/** A name without dots is that of a Service in the Pod's namespace. Admission checks the others against the cluster's domain. */
export function dnsNames(text: string, ownNamespace: string): string[] {
  const given = text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const list = [...new Set(given.map((name) => (name.includes('.') ? name : `${name}.${ownNamespace}.svc`)))];
  if (list.length === 0 || !list.every(isDnsSubdomain)) {
    throw invalid(
      text,
      `is not a list of DNS names. Give NAME or NAME.${ownNamespace}.svc, with commas and no wildcard.`,
    );
  }
  if (list.length > MAX_DNS_NAMES) throw invalid(text, `lists ${list.length} names. The most is ${MAX_DNS_NAMES}.`);
  return list;
}

export function refreshSeconds(text: string): number {
  const seconds = parseDuration(text) ?? 0;
  if (seconds >= 1 && seconds <= MAX_REFRESH_HOURS * 3600) return seconds;
  throw invalid(text, `is not a duration from 1s to ${MAX_REFRESH_HOURS}h. Write one like 30s or 5m.`);
}

export function mountPath(text: string): string {
  const parts = text.split('/').filter(Boolean);
  const isPlain = (part: string): boolean => /^[\w.@+-]{1,255}$/.test(part) && part !== '.' && part !== '..';
  if (!text.startsWith('/') || text.length > MAX_PATH_LENGTH || parts.length === 0 || !parts.every(isPlain)) {
    throw invalid(
      text,
      `is not a usable path. Give an absolute one below /, of at most ${MAX_PATH_LENGTH} letters, digits and "._@+-", without "..".`,
    );
  }
  if (/^(proc|sys|dev)$/.test(parts[0] ?? '')) throw invalid(text, 'belongs to the kernel. Choose another path.');
  return `/${parts.join('/')}`;
}

export function fileMode(text: string): number {
  const mode = /^(0o?)?[0-7]{3}$/.test(text) ? Number.parseInt(text.slice(-3), 8) : 0;
  // The owner is the sidecar, which reads its files again after a restart.
  if (!(mode & OWNER_READ) || mode & ~READ_AND_WRITE) {
    throw invalid(text, 'is not a usable mode. Give one in octal that its owner can read and nobody can run: "0440".');
  }
  return mode;
}

export function quantity(text: string): string {
  if (!(amountOf(text) > 0)) throw invalid(text, 'is not an amount above zero. Write it like 100m or 64Mi.');
  return text;
}

export function loopbackUrl(text: string): string {
  const url = text.length <= MAX_URL_LENGTH && URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' || !LOOPBACK_HOSTS.includes(url.hostname) || url.username || url.password) {
    // The value is left out because a URL may hold a password.
    throw new QubessecError(
      'invalid_annotation',
      `This must be an http:// URL on ${LOOPBACK_HOSTS.join(' or ')}, of at most ${MAX_URL_LENGTH} characters and without a password, like http://localhost:8080/reload.`,
    );
  }
  return url.href;
}
