/* The changes that a Secret's revisions go through. Each returns a new value and writes nothing. */
import { LABEL } from '../../shared/api/group.ts';
import type { Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import {
  OWNER_ANNOTATION,
  encodeEntries,
  ownerMark,
  revisionByID,
  storedName,
  type Entries,
  type Ledger,
  type OwnedSecret,
  type Revision,
} from './ledger.ts';

/** How many earlier revisions stay beside the current one. */
export const KEPT_REVISIONS = 5;
/** How many revisions may be left by requests that are not known to have been stored. */
export const MAX_STAGED = 5;
const SECRET_BYTES = 1024 * 1024;
/** The API server gives a request a minute. The rest allows for replicas whose clocks differ. */
export const REQUEST_LIFE_MS = 180_000;

/** A revision that has just been made. */
export interface Made {
  readonly revision: Revision;
  readonly entries: Entries;
  /** What the status shows of the entries, if they have been read already. Reading a key is costly. */
  readonly description?: Partial<Status> | undefined;
}

/** Whether a request that names this revision may yet be stored. */
export function isClaimed({ claimed }: Revision, now: Date): boolean {
  return claimed !== undefined && now.getTime() - claimed < REQUEST_LIFE_MS;
}

export function firstRevision(owner: ObjectName, name: string, type: string, { revision, entries }: Made): OwnedSecret {
  const ledger: Ledger = { version: 1, serial: 0, current: revision.id, revisions: [revision] };
  const metadata = {
    name,
    namespace: owner.namespace,
    labels: { 'app.kubernetes.io/managed-by': 'qubessec', [LABEL.ownerKind]: owner.kind },
    annotations: { [OWNER_ANNOTATION]: ownerMark(owner) },
  };
  const data = encodeEntries(ledger, revision, entries);
  return { ledger, secret: { apiVersion: 'v1', kind: 'Secret', metadata, type, data } };
}

/** Notes that the stored resource names this revision, in case the follow-up has not: it is the last to be dropped. */
export function confirm(owned: OwnedSecret, id: string | undefined): OwnedSecret {
  const named = revisionByID(owned, id);
  if (!named) return owned;
  const { staged, ...confirmed } = named;
  const others = owned.ledger.revisions.filter((revision) => revision !== named);
  return rearrange(owned, [confirmed, ...others], owned.ledger.current);
}

/** Keeps a revision from being dropped while the request that names it is on its way. */
export function claim(owned: OwnedSecret, id: string, now: Date): OwnedSecret {
  const claimed = now.getTime();
  const revisions = owned.ledger.revisions.map((revision) =>
    revision.id === id ? { ...revision, claimed } : revision,
  );
  return { ...owned, ledger: { ...owned.ledger, revisions } };
}

/** Replaces the list of revisions and the current one, and moves or drops their entries to match. */
function rearrange({ secret, ledger }: OwnedSecret, revisions: Revision[], current: string): OwnedSecret {
  const others = new Map(Object.entries(secret.data ?? {}));
  const ours = new Map<string, string>();
  for (const before of ledger.revisions) {
    const after = revisions.find(({ id }) => id === before.id);
    for (const entry of before.entries) {
      const value = others.get(storedName(ledger, before, entry));
      others.delete(storedName(ledger, before, entry));
      if (after && value !== undefined) ours.set(storedName({ current }, after, entry), value);
    }
  }
  return {
    secret: { ...secret, data: Object.fromEntries([...others, ...ours]) },
    ledger: { ...ledger, current, revisions },
  };
}

function withRoomToStage(owned: OwnedSecret, now: Date): OwnedSecret {
  const { revisions, current } = owned.ledger;
  const staged = revisions.filter((revision) => revision.staged);
  if (staged.length < MAX_STAGED) return owned;
  const abandoned = staged.find((revision) => !isClaimed(revision, now));
  if (!abandoned) {
    const message = `${MAX_STAGED} rotations of this key were begun and not stored. Try again in three minutes.`;
    throw new QubessecError('busy', message);
  }
  return rearrange(owned, revisions.toSpliced(revisions.indexOf(abandoned), 1), current);
}

/** Adds a revision beside the current one, which stays as it is. */
export function stage(owned: OwnedSecret, { revision, entries }: Made, now: Date): OwnedSecret {
  const { secret, ledger } = withRoomToStage(owned, now);
  const staged = { ...revision, staged: true };
  return {
    secret: { ...secret, data: { ...secret.data, ...encodeEntries(ledger, staged, entries) } },
    ledger: { ...ledger, revisions: [...ledger.revisions, staged] },
  };
}

/** Fewer are kept where they would fill the Secret, as SLH-DSA chains do: the next one must still fit beside them. */
function roomForEarlier({ secret, ledger }: OwnedSecret, current: Revision): number {
  const lengths = current.entries.map((entry) =>
    Buffer.byteLength(secret.data?.[storedName(ledger, current, entry)] ?? '', 'base64'),
  );
  const fitting = Math.floor(SECRET_BYTES / lengths.reduce((sum, length) => sum + length, 1));
  return Math.max(0, Math.min(KEPT_REVISIONS, fitting - 2));
}

/** The revisions that go when this one becomes current. */
export function displacedBy(owned: OwnedSecret, promoted: Revision, now: Date): Revision[] {
  const { ledger } = owned;
  if (ledger.current === promoted.id) return [];
  const earlier = ledger.revisions.filter(({ id, staged }) => id !== promoted.id && !staged);
  // A renewed certificate has the same key as its successor, so nothing is lost with it.
  const renewed = earlier.filter(({ id }) => id === promoted.renews);
  const oldest = earlier.filter(({ id }) => id !== promoted.renews).slice(roomForEarlier(owned, promoted));
  return [...renewed, ...oldest].filter((revision) => !isClaimed(revision, now));
}

/** Makes current the revision that the stored resource names. */
export function promote(owned: OwnedSecret, promoted: Revision, now: Date): OwnedSecret {
  const { staged, claimed, ...settled } = promoted;
  const dropped = displacedBy(owned, promoted, now);
  const earlier = owned.ledger.revisions.filter(
    (revision) => revision.id !== promoted.id && !dropped.includes(revision),
  );
  return rearrange(owned, [settled, ...earlier], promoted.id);
}
