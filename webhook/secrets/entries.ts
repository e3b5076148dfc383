import { createHash } from 'node:crypto';
import { keptEntry, stagedEntry } from '../../shared/api/entries.ts';
import { toBase64 } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { Ledger, OwnedSecret, Revision } from './ledger.ts';

/** The contents of one revision, under their plain names. */
export type Entries = ReadonlyMap<string, Uint8Array>;

export function entriesFrom(contents: Readonly<Record<string, Uint8Array>>): Entries {
  return new Map(Object.entries(contents));
}

export function requireEntry(entries: Entries, name: string): Uint8Array {
  const bytes = entries.get(name);
  if (!bytes) throw new QubessecError('missing_entry', `The Secret lacks its entry ${name}. Restore it from a backup.`);
  return bytes;
}

/** The name under which the Secret holds one entry of a revision. */
export function storedName({ current }: Pick<Ledger, 'current'>, { id, staged }: Revision, entry: string): string {
  if (id === current) return entry;
  return staged ? stagedEntry(id, entry) : keptEntry(id, entry);
}

/** The ID goes in first so that the digest is not that of the key alone, which HMAC would take for the key. */
export function checksumOf(id: string, entries: Entries): string {
  const hash = createHash('sha256').update(id);
  for (const [name, bytes] of entries) hash.update(`\n${name} ${bytes.length}\n`).update(bytes);
  return hash.digest('base64url');
}

export function encodeEntries(ledger: Ledger, revision: Revision, entries: Entries): Record<string, string> {
  return Object.fromEntries([...entries].map(([name, bytes]) => [storedName(ledger, revision, name), toBase64(bytes)]));
}

/** Undefined when someone has changed or removed any of them. */
export function readEntries({ secret, ledger }: OwnedSecret, revision: Revision): Entries | undefined {
  const data = new Map(Object.entries(secret.data ?? {}));
  const decode = (name: string): Uint8Array =>
    Buffer.from(data.get(storedName(ledger, revision, name)) ?? '', 'base64');
  const entries = new Map(revision.entries.map((name) => [name, decode(name)]));
  return checksumOf(revision.id, entries) === revision.checksum ? entries : undefined;
}
