import type { ResourceKind } from '../../../shared/api/group.ts';
import { everyRevisionOf, isKeptEntry, keptEntry, stagedEntry } from '../../../shared/api/secret-keys.ts';
import type { Status } from '../../../shared/api/status.ts';
import { fromBase64, fromText } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { isDnsLabel, isDnsSubdomain, isEntryName } from '../../../shared/kubernetes/names.ts';
import { isRecord } from '../../../shared/kubernetes/objects.ts';
import { resourceKindNamed } from '../../io/flags.ts';

/** What a command is looking for in a Secret or a resource. */
export interface MaterialQuery {
  readonly noun: string;
  /** The keys of the Secret that may hold it, in order of preference. */
  readonly entries: readonly string[];
  /** Public things are in the status too, which can be read without permission to get Secrets. */
  readonly statusFields?: readonly (keyof Status)[];
}

export const QUERY = {
  privateKey: { noun: 'private key', entries: ['private_key', 'tls.key'] },
  publicKey: { noun: 'public key', entries: ['public_key', 'tls.crt'], statusFields: ['publicKey', 'certPEM'] },
  ciphertext: { noun: 'ciphertext', entries: ['ciphertext'], statusFields: ['ciphertext'] },
  sharedSecret: { noun: 'shared secret', entries: ['shared_secret'] },
  signature: { noun: 'signature', entries: ['signature'] },
} as const satisfies Record<string, MaterialQuery>;

/** One revision of a key, a ciphertext or the like, still in the encoding that it was found in. */
export interface Material {
  /** Where it was found, for messages. */
  readonly name: string;
  readonly bytes: Uint8Array;
  /** False for a revision that a rotation has kept. */
  readonly isCurrent: boolean;
  /** For a ciphertext from a resource: the digest of the public key that it was made for. */
  readonly recipient?: string;
  /** The Secret or resource that held it. */
  readonly object?: unknown;
}

/** Of the entries of a Secret or a folder, those that hold what is wanted: the current revision, then the kept ones. */
export function entriesHolding(query: MaterialQuery, names: readonly string[], holder: string): string[] {
  const entry = query.entries.find((each) => names.includes(each));
  if (entry) return everyRevisionOf(entry, names);
  const listed = names.filter((name) => !isKeptEntry(name)).sort();
  const content = listed.length === 0 ? 'It is empty' : `It has ${listed.slice(0, 10).join(', ')}`;
  const message = `There is no ${query.noun} in ${holder}. ${content}, and no ${query.entries.join(' or ')}.`;
  throw new QubessecError('missing_entry', message);
}

/** The text fields of one part of an object, such as a Secret's `data` or a resource's `status`. */
export function textFields(object: unknown, part: string): Partial<Record<string, string>> {
  const fields = isRecord(object) && isRecord(object[part]) ? Object.entries(object[part]) : [];
  return Object.fromEntries(fields.filter((field): field is [string, string] => typeof field[1] === 'string'));
}

/** Every revision of what is wanted in a Secret. `revisionID` overrides which counts as the current one. */
export function fromSecret(secret: unknown, query: MaterialQuery, holder: string, revisionID?: string): Material[] {
  const data = textFields(secret, 'data');
  const stringData = textFields(secret, 'stringData');
  const names = Object.keys({ ...data, ...stringData });
  const entries = entriesHolding(query, names, holder);
  const [plain = ''] = entries;
  const named = revisionID === undefined ? [] : [keptEntry(revisionID, plain), stagedEntry(revisionID, plain)];
  const first = named.find((entry) => names.includes(entry)) ?? plain;

  return [first, ...entries.filter((entry) => entry !== first)].map((entry) => {
    const name = `${entry} of ${holder}`;
    const text = stringData[entry];
    const bytes = text === undefined ? fromBase64(data[entry] ?? '') : fromText(text);
    if (!bytes)
      throw new QubessecError('invalid_secret', `The value of ${name} is not base64, as a Secret's data must be.`);
    return { name, bytes, isCurrent: entry === first, object: secret };
  });
}

export function fromStatus(resource: unknown, query: MaterialQuery, name: string): Material | undefined {
  const status = textFields(resource, 'status');
  const text = query.statusFields?.map((field) => status[field]).find(Boolean);
  return text
    ? { name, bytes: fromText(text), isCurrent: true, recipient: status.recipient, object: resource }
    : undefined;
}

/** An object in the cluster, as kubectl names it, and perhaps one entry of its Secret. */
export interface ClusterReference {
  readonly kind: ResourceKind | 'Secret';
  readonly name: string;
  readonly namespace?: string;
  readonly entry?: string | undefined;
}

const KEY_PAIR_KINDS: readonly string[] = ['QuantumKEMKeyPair', 'QuantumSignatureKeyPair'];

/** Reads `KIND/NAME`, `KIND/NAME/ENTRY` or a key pair's `KIND/NAMESPACE/NAME`. Undefined for anything else: a path. */
export function parseReference(text: string): ClusterReference | undefined {
  const [word = '', name = '', entry, ...rest] = text.split('/');
  const kind = ['secret', 'secrets'].includes(word.toLowerCase()) ? 'Secret' : resourceKindNamed(word);
  if (!kind || !isDnsSubdomain(name) || rest.length > 0) return undefined;
  // Every entry of a key pair has a "_", which no object's name can have.
  if (KEY_PAIR_KINDS.includes(kind) && entry !== undefined && isDnsLabel(name) && isDnsSubdomain(entry)) {
    return { kind, namespace: name, name: entry };
  }
  return entry === undefined || isEntryName(entry) ? { kind, name, entry } : undefined;
}
