/* Changes to a Secret's revisions. Each returns a new value and writes nothing. See states.ts for the states. */
import { LABEL } from '../../shared/api/group.ts';
import type { Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { Metadata, ObjectName } from '../../shared/kubernetes/objects.ts';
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
import { MAX_SECRET_BYTES, displacedBy, retiredBy, sizeOfData } from './retention.ts';
import { MAX_STAGED_REVISIONS, isClaimed, isContested } from './states.ts';

/** A revision with its key material. */
export interface RevisionData {
  readonly revision: Revision;
  readonly entries: Entries;
  /** What the status shows of the entries, if they have been read already. Reading a key is costly. */
  readonly description?: Partial<Status> | undefined;
}

/** The metadata of a new Secret, with the marks that make it ours. */
export function markedMetadata(owner: ObjectName, name: string): Metadata {
  return {
    name,
    namespace: owner.namespace,
    labels: { 'app.kubernetes.io/managed-by': 'qubessec', [LABEL.ownerKind]: owner.kind },
    annotations: { [OWNER_ANNOTATION]: ownerMark(owner) },
  };
}

/** A Secret whose first revision is current at once: there is no earlier key that it could displace. */
export function newSecret(
  owner: ObjectName,
  name: string,
  type: string | undefined,
  { revision, entries }: RevisionData,
  fields: Partial<Pick<Ledger, 'serial' | 'role' | 'settings'>> = {},
): OwnedSecret {
  const ledger: Ledger = { version: 1, serial: 0, current: revision.id, revisions: [revision], ...fields };
  const metadata = markedMetadata(owner, name);
  const data = encodeEntries(ledger, revision, entries);
  return { ledger, secret: { apiVersion: 'v1', kind: 'Secret', metadata, type: type ?? 'Opaque', data } };
}

/** Records that the stored resource names this revision, in case the follow-up was lost. It is then dropped last. */
export function confirm(owned: OwnedSecret, id: string | undefined): OwnedSecret {
  const named = revisionByID(owned, id);
  if (!named) return owned;
  const { staged, ...confirmed } = named;
  const others = owned.ledger.revisions.filter((revision) => revision !== named);
  return rearrange(owned, [confirmed, ...others], owned.ledger.current);
}

/** Keeps a revision from being dropped while the request that names it is in flight. */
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

function without(owned: OwnedSecret, dropped: readonly Revision[]): OwnedSecret {
  const { revisions, current } = owned.ledger;
  const kept = revisions.filter((revision) => !dropped.includes(revision));
  return dropped.length > 0 ? rearrange(owned, kept, current) : owned;
}

/** Drops what refused rotations have left behind, but only as much as it takes. */
function withRoomToStage(owned: OwnedSecret, bytes: number, isInUse: (revision: Revision) => boolean): OwnedSecret {
  const staged = owned.ledger.revisions.filter((revision) => revision.staged);
  if (staged.length < MAX_STAGED_REVISIONS && sizeOfData(owned.secret) + bytes <= MAX_SECRET_BYTES) return owned;
  const abandoned = staged.find((revision) => !isInUse(revision));
  if (abandoned) return withRoomToStage(without(owned, [abandoned]), bytes, isInUse);
  if (staged.length === 0) {
    const remedy = 'Raise spec.oldestRevision first, in a change of its own.';
    throw new QubessecError('too_large', `The Secret has no room for a revision of ${bytes} bytes. ${remedy}`);
  }
  const message = `${staged.length} rotations of this key were begun and not stored. Try again in three minutes.`;
  throw new QubessecError('busy', message);
}

/**
 * Adds a revision beside the current one, which stays as it is. Other resources can need a staged revision, if its
 * resource was stored, used and deleted before the follow-up ran.
 */
export function stage(
  owned: OwnedSecret,
  { revision, entries }: RevisionData,
  now: Date,
  isNeeded: (revision: Revision) => boolean,
): OwnedSecret {
  const bytes = [...entries.values()].reduce((sum, { length }) => sum + length, 0);
  const { secret, ledger } = withRoomToStage(owned, bytes, (each) => isClaimed(each, now) || isNeeded(each));
  const staged = { ...revision, staged: true };
  return {
    secret: { ...secret, data: { ...secret.data, ...encodeEntries(ledger, staged, entries) } },
    ledger: { ...ledger, serial: Math.max(ledger.serial, now.getTime()), revisions: [...ledger.revisions, staged] },
  };
}

/**
 * Drops the revisions below the `oldestRevision` of the stored resource. Admission lets no update return to one of
 * them, so their claims do not count. A rival create may still name one.
 */
export function retire(owned: OwnedSecret, oldestRevision: number | undefined, now: Date): OwnedSecret {
  return isContested(owned.ledger, now) ? owned : without(owned, retiredBy(owned, oldestRevision));
}

/** Makes current the revision that the stored resource names. */
export function promote(owned: OwnedSecret, promoted: Revision, now: Date): OwnedSecret {
  const { staged, claimed, ...current } = promoted;
  const dropped = displacedBy(owned, promoted, now);
  const earlier = owned.ledger.revisions.filter(
    (revision) => revision.id !== promoted.id && !dropped.includes(revision),
  );
  return rearrange(owned, [current, ...earlier], promoted.id);
}
