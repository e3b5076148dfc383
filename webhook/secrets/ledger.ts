/* The ledger: an annotation on each Secret of ours that lists its revisions, and how their data is read from it. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { PREFIX } from '../../shared/api/group.ts';
import { keptEntry, stagedEntry } from '../../shared/api/secret-keys.ts';
import { roleSchema, statusSchema } from '../../shared/api/status.ts';
import { toBase64 } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord, type ObjectName, type Secret } from '../../shared/kubernetes/objects.ts';
import { MAX_KEPT_REVISIONS, opensData, stateOf } from './states.ts';

export const OWNER_ANNOTATION = `${PREFIX}owner`;
export const LEDGER_ANNOTATION = `${PREFIX}ledger`;

/** The public facts about a result that its bytes do not show. */
const factsSchema = statusSchema.pick({
  algorithm: true,
  recipient: true,
  dependsOn: true,
  issuerAlgorithms: true,
  ancestors: true,
});

/* Objects are loose so that, during an upgrade, an older replica keeps the fields that a newer one wrote. */
const revisionSchema = z.looseObject({
  id: z.string(),
  number: z.int(),
  /** The digest of the inputs that it was made from. */
  inputs: z.string(),
  entries: z.array(z.string()),
  /** The digest of those entries, which shows an edit. */
  checksum: z.string(),
  fingerprint: z.string(),
  facts: factsSchema,
  author: z.string(),
  /** The ID of the revision whose certificate this one renews. */
  renews: z.string().optional(),
  /** For a CA's current revision: the revisions whose roots its `ca.crt` ends with. See trust-bundle.ts. */
  overlap: z.array(z.string()).optional(),
  /** Set until a stored resource is known to have named this revision. */
  staged: z.boolean().optional(),
  /** When (in ms) a request last asked for this revision. Cleared once a stored resource is seen to name it. */
  claimed: z.number().optional(),
});

const ledgerSchema = z.looseObject({
  version: z.literal([1, 2]),
  /**
   * Rises with each write. So each write changes the resource version, and a writer who read before it must retry. The
   * chart's admission policy refuses a ledger whose serial is not higher than the stored one. Each new revision raises
   * it to the time in ms, so that it is above that of every backup, even if the Secret was restored from an older one.
   */
  serial: z.int(),
  /** The ID of the revision that has the plain entry names. */
  current: z.string(),
  /** The most recently current first. */
  revisions: z.array(revisionSchema),
  /** The one purpose of every revision. It is set when the Secret is created. */
  role: roleSchema.optional(),
  /** The settings of its resource, such as a CA's limits, if there are any. They are JSON, by their path in the spec. */
  settings: z.string().optional(),
  /** Set while the spec of its resource may have no `revision` and stand for one above 1. See absent-revision.ts. */
  revisionImplied: z.boolean().optional(),
  /** For a sealed secret: the UID of the stored resource, or else the author of a request that may never be stored. */
  writtenFor: z.object({ uid: z.string().optional(), author: z.string().optional() }).optional(),
  /** The keys that `secretTemplate` set, so that those it no longer has can be removed. */
  template: z.object({ labels: z.array(z.string()), annotations: z.array(z.string()) }).optional(),
  /** When (in ms) a resource last adopted this Secret. A create has no UID yet. */
  taken: z.object({ uid: z.string().optional(), at: z.number() }).optional(),
  /** When (in ms) a resource adopted it while an earlier adoption could still be stored. */
  contested: z.number().optional(),
  /** A request, made on this generation of the owner, to keep the Secret when the owner is deleted. */
  released: z.object({ uid: z.string(), generation: z.int(), at: z.number() }).optional(),
});

export type Facts = z.infer<typeof factsSchema>;
export type Revision = z.infer<typeof revisionSchema>;
export type Ledger = z.infer<typeof ledgerSchema>;

/** A Secret of ours, with the list of its revisions. */
export interface OwnedSecret {
  readonly secret: Secret;
  readonly ledger: Ledger;
}

export function ownerMark({ kind, name }: Pick<ObjectName, 'kind' | 'name'>): string {
  return `${kind}/${name}`;
}

/** The resource that a Secret was made for, if it was made by us. */
export function ownerOf({ metadata }: Secret): ObjectName | undefined {
  const [kind, name] = metadata.annotations?.[OWNER_ANNOTATION]?.split('/') ?? [];
  return kind && name ? { kind, namespace: metadata.namespace ?? '', name } : undefined;
}

export function isMadeFor(secret: Secret, owner: ObjectName): boolean {
  return secret.metadata.annotations?.[OWNER_ANNOTATION] === ownerMark(owner);
}

/** Undefined when the Secret has no ledger, or one that this version cannot read. */
export function readLedger(secret: Secret): OwnedSecret | undefined {
  try {
    const ledger = ledgerSchema.parse(JSON.parse(secret.metadata.annotations?.[LEDGER_ANNOTATION] ?? ''));
    return { secret, ledger };
  } catch {
    return undefined;
  }
}

/** Whether a revision trusts several roots, unless it is known to be a leaf, from which nothing is issued. */
function isCAWithSeveralRoots({ secret, ledger }: OwnedSecret, revision: Revision): boolean {
  const { dependsOn, ancestors } = revision.facts;
  if (!revision.entries.includes('ca.crt') || (dependsOn && !ancestors)) return false;
  const roots = Buffer.from(storedValue(secret, storedName(ledger, revision, 'ca.crt')) ?? '', 'base64');
  return roots.indexOf('-----BEGIN') !== roots.lastIndexOf('-----BEGIN');
}

/**
 * Releases that know only version 1 would ignore a role or settings, drop all but five earlier data keys, take several
 * roots for one chain, and roll a spec without `revision` back to revision 1. They refuse version 2. Every other Secret
 * stays readable for them, so that an upgrade can be rolled back.
 */
function versionOf(owned: OwnedSecret): Ledger['version'] {
  const { secret, ledger } = owned;
  const keepsMany = opensData(ownerOf(secret)?.kind) && ledger.revisions.length > 1 + MAX_KEPT_REVISIONS;
  const hasSeveralRoots = ledger.revisions.some((revision) => isCAWithSeveralRoots(owned, revision));
  const hasNewFields = [ledger.role, ledger.settings, ledger.revisionImplied].some((field) => field !== undefined);
  return keepsMany || hasLimits(owned) || hasSeveralRoots || hasNewFields ? 2 : 1;
}

/** The Secret to send to the API server. */
export function writeLedger({ secret, ledger }: OwnedSecret): Secret {
  const text = JSON.stringify({ ...ledger, version: versionOf({ secret, ledger }), serial: ledger.serial + 1 });
  const annotations = { ...secret.metadata.annotations, [LEDGER_ANNOTATION]: text };
  return { ...secret, metadata: { ...secret.metadata, annotations } };
}

export function settingsOf({ ledger }: OwnedSecret): unknown {
  try {
    return JSON.parse(ledger.settings ?? '{}');
  } catch {
    return undefined;
  }
}

/** Whether the Secret is of a CA that has `limits`, or that was issued under one that has. */
export function hasLimits(owned: OwnedSecret): boolean {
  const settings = settingsOf(owned);
  if (isRecord(settings) && settings.limits !== undefined) return true;
  return owned.ledger.revisions.some(({ facts }) => facts.ancestors?.some(({ limits }) => limits));
}

export function revisionByID({ ledger }: OwnedSecret, id: string | undefined): Revision | undefined {
  return ledger.revisions.find((revision) => revision.id === id);
}

/** The data of one revision: its keys in the Secret, without any revision prefix, and their values. */
export type Entries = ReadonlyMap<string, Uint8Array>;

export function entriesFrom(contents: Readonly<Record<string, Uint8Array>>): Entries {
  return new Map(Object.entries(contents));
}

export function requireEntry(entries: Entries, name: string): Uint8Array {
  const bytes = entries.get(name);
  if (!bytes) throw new QubessecError('missing_entry', `The Secret lacks its key ${name}. Restore it from a backup.`);
  return bytes;
}

/** The name under which the Secret holds one entry of a revision. */
export function storedName(ledger: Pick<Ledger, 'current'>, revision: Revision, entry: string): string {
  const state = stateOf(ledger, revision);
  if (state === 'current') return entry;
  return state === 'staged' ? stagedEntry(revision.id, entry) : keptEntry(revision.id, entry);
}

/** The ID goes in first so that the digest is not that of the key alone, which HMAC treats as equal to a long key. */
export function checksumOf(id: string, entries: Entries): string {
  const hash = createHash('sha256').update(id);
  for (const [name, bytes] of entries) hash.update(`\n${name} ${bytes.length}\n`).update(bytes);
  return hash.digest('base64url');
}

export function encodeEntries(ledger: Ledger, revision: Revision, entries: Entries): Record<string, string> {
  return Object.fromEntries([...entries].map(([name, bytes]) => [storedName(ledger, revision, name), toBase64(bytes)]));
}

/** A key of a Secret can be named like a property of every object, such as `constructor`. */
export function storedValue({ data = {} }: Secret, name: string): string | undefined {
  return Object.hasOwn(data, name) ? data[name] : undefined;
}

/** Undefined when someone has changed or removed any of them. */
export function readEntries({ secret, ledger }: OwnedSecret, revision: Revision): Entries | undefined {
  const decode = (name: string): Uint8Array =>
    Buffer.from(storedValue(secret, storedName(ledger, revision, name)) ?? '', 'base64');
  const entries = new Map(revision.entries.map((name) => [name, decode(name)]));
  return checksumOf(revision.id, entries) === revision.checksum ? entries : undefined;
}
