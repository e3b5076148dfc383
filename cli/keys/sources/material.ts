import { everyRevisionOf, isKeptEntry } from '../../../shared/api/secret-keys.ts';
import type { Status } from '../../../shared/api/status.ts';
import { QubessecError } from '../../../shared/errors.ts';

/** What a command is looking for in a Secret or a resource. */
export interface Wanted {
  readonly noun: string;
  /** The entries that may hold it, the best first. */
  readonly entries: readonly string[];
  /** Public things are in the status too, which can be read without any right to Secrets. */
  readonly statusFields?: readonly (keyof Status)[];
}

export const WANTED = {
  privateKey: { noun: 'private key', entries: ['private_key', 'tls.key'] },
  publicKey: { noun: 'public key', entries: ['public_key', 'tls.crt'], statusFields: ['publicKey', 'certPEM'] },
  ciphertext: { noun: 'ciphertext', entries: ['ciphertext'], statusFields: ['ciphertext'] },
  sharedSecret: { noun: 'shared secret', entries: ['shared_secret'] },
  signature: { noun: 'signature', entries: ['signature'] },
} as const satisfies Record<string, Wanted>;

/** One revision of a key, a ciphertext or the like, still in the encoding that it was found in. */
export interface Material {
  /** Where it was found, for messages. */
  readonly name: string;
  readonly bytes: Uint8Array;
  /** False for a revision that a rotation has kept. */
  readonly isCurrent: boolean;
  /** For a ciphertext from a resource: the digest of the public key that it was made for. */
  readonly recipient?: string;
}

/** Of the entries of a Secret or a folder, those that hold what is wanted: the current revision, then the kept ones. */
export function entriesHolding(wanted: Wanted, names: readonly string[], holder: string): string[] {
  const entry = wanted.entries.find((each) => names.includes(each));
  if (entry) return everyRevisionOf(entry, names);
  const listed = names.filter((name) => !isKeptEntry(name)).sort();
  const content = listed.length === 0 ? 'It is empty' : `It has ${listed.slice(0, 10).join(', ')}`;
  const message = `There is no ${wanted.noun} in ${holder}. ${content}, and no ${wanted.entries.join(' or ')}.`;
  throw new QubessecError('missing_entry', message);
}
