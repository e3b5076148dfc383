/* How many revisions a Secret keeps, and which of them go when. */
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { ownerOf, storedName, storedValue, type OwnedSecret, type Revision } from './ledger.ts';
import { MAX_KEPT_DATA_KEYS, MAX_KEPT_REVISIONS, MAX_STAGED_REVISIONS, isClaimed, opensData } from './states.ts';
import { ROOM_FOR_OVERLAP } from './trust-bundle.ts';

/** The API server's limits for the data of a Secret, and for all the annotations of an object. */
export const MAX_SECRET_BYTES = 1024 * 1024;
const MAX_ANNOTATION_BYTES = 256 * 1024;

/** This many rotations before the limit come with a warning. */
export const WARNED_ROTATIONS = 10;

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export function sizeOfData({ data = {} }: Secret): number {
  return sum(Object.values(data).map((value) => Buffer.byteLength(value, 'base64')));
}

function sizeOfRevision({ secret, ledger }: OwnedSecret, revision: Revision): number {
  const values = revision.entries.map((entry) => storedValue(secret, storedName(ledger, revision, entry)) ?? '');
  return sum(values.map((value) => Buffer.byteLength(value, 'base64')));
}

function sizeOfJson(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/**
 * How many more rotations like the last fit in the Secret, before its owner has to retire a revision. It is negative
 * past the limit, and infinite for the kinds that drop their oldest revision by themselves.
 */
export function rotationsLeft(owned: OwnedSecret): number {
  const { secret, ledger } = owned;
  const current = ledger.revisions.find(({ id }) => id === ledger.current);
  if (!current || !opensData(ownerOf(secret)?.kind)) return Infinity;
  const kept = ledger.revisions.filter(({ staged }) => !staged);
  const freeData = MAX_SECRET_BYTES - sum(kept.map((revision) => sizeOfRevision(owned, revision)));
  // A quarter of the annotations is left to the template and to other tools.
  const freeLedger = MAX_ANNOTATION_BYTES * 0.75 - sizeOfJson(kept);
  return Math.min(
    MAX_KEPT_DATA_KEYS + 1 - kept.length,
    // One place stays free, because a rotation that also retires is staged before anything is dropped.
    Math.floor(freeData / sizeOfRevision(owned, current)) - 1,
    Math.floor(freeLedger / sizeOfJson(current)) - MAX_STAGED_REVISIONS,
  );
}

/** The revisions that `spec.oldestRevision` retires. */
export function retiredBy({ ledger }: OwnedSecret, oldestRevision = 1): Revision[] {
  return ledger.revisions.filter(({ number }) => number < oldestRevision);
}

/** Fewer are kept where they would fill the Secret, as SLH-DSA chains do: the next one must still fit beside them. */
function roomForEarlier(owned: OwnedSecret, current: Revision): number {
  const room = MAX_SECRET_BYTES - (current.entries.includes('ca.crt') ? ROOM_FOR_OVERLAP : 0);
  const fitting = Math.floor(room / (sizeOfRevision(owned, current) + 1));
  return Math.max(0, Math.min(MAX_KEPT_REVISIONS, fitting - 2));
}

/** The revisions that go when this one becomes current. A key that opens data never goes in that way. */
export function displacedBy(owned: OwnedSecret, promoted: Revision, now: Date): Revision[] {
  const { secret, ledger } = owned;
  if (ledger.current === promoted.id || opensData(ownerOf(secret)?.kind)) return [];
  const earlier = ledger.revisions.filter(({ id, staged }) => id !== promoted.id && !staged);
  // A renewed certificate has the same key as its successor, so nothing is lost with it.
  const renewed = earlier.filter(({ id }) => id === promoted.renews);
  const oldest = earlier.filter(({ id }) => id !== promoted.renews).slice(roomForEarlier(owned, promoted));
  return [...renewed, ...oldest].filter((revision) => !isClaimed(revision, now));
}
