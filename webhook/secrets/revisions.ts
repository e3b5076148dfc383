/* The changes that a Secret's revisions go through. Each returns a new value and writes nothing. */
import { LABEL } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { encodeEntries, storedName, type Entries } from './entries.ts';
import { OWNER_ANNOTATION, ownerMark, revisionByID, type Ledger, type OwnedSecret, type Revision } from './ledger.ts';

/** How many earlier revisions stay beside the current one. */
export const KEPT_REVISIONS = 5;
/** How many revisions may be left by requests that are not known to have been stored. */
export const MOST_STAGED = 5;
/** The API server gives a request a minute. The rest allows for replicas whose clocks differ. */
export const REQUEST_LIFE_MS = 180_000;

/** A revision that has just been made. */
export interface Made {
  readonly revision: Revision;
  readonly entries: Entries;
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
  const data = encodeEntries(ledger, revision.id, entries);
  return { ledger, secret: { apiVersion: 'v1', kind: 'Secret', metadata, type, data } };
}

/** Notes that the stored resource names this revision, in case the follow-up has not: it is the last to be dropped. */
export function confirm(owned: OwnedSecret, id: string | undefined): OwnedSecret {
  const named = revisionByID(owned, id);
  if (!named) return owned;
  const { staged, ...confirmed } = named;
  const others = owned.ledger.revisions.filter((revision) => revision !== named);
  return { ...owned, ledger: { ...owned.ledger, revisions: [confirmed, ...others] } };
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
  for (const { id, entries } of ledger.revisions) {
    const stays = revisions.some((revision) => revision.id === id);
    for (const entry of entries) {
      const value = others.get(storedName(ledger, id, entry));
      others.delete(storedName(ledger, id, entry));
      if (stays && value !== undefined) ours.set(storedName({ current }, id, entry), value);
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
  if (staged.length < MOST_STAGED) return owned;
  const abandoned = staged.find((revision) => !isClaimed(revision, now));
  if (!abandoned) {
    const message = `${MOST_STAGED} rotations of this key were begun and not stored. Try again in three minutes.`;
    throw new QubessecError('busy', message);
  }
  return rearrange(owned, revisions.toSpliced(revisions.indexOf(abandoned), 1), current);
}

/** Adds a revision beside the current one, which stays as it is. */
export function stage(owned: OwnedSecret, { revision, entries }: Made, now: Date): OwnedSecret {
  const { secret, ledger } = withRoomToStage(owned, now);
  return {
    secret: { ...secret, data: { ...secret.data, ...encodeEntries(ledger, revision.id, entries) } },
    ledger: { ...ledger, revisions: [...ledger.revisions, { ...revision, staged: true }] },
  };
}

/** The revisions that go when this one becomes current. */
export function displacedBy({ ledger }: OwnedSecret, promoted: Revision, now: Date): Revision[] {
  if (ledger.current === promoted.id) return [];
  const earlier = ledger.revisions.filter(({ id, staged }) => id !== promoted.id && !staged);
  // A renewed certificate has the same key as its successor, so nothing is lost with it.
  const renewed = earlier.filter(({ id }) => id === promoted.renews);
  const oldest = earlier.filter(({ id }) => id !== promoted.renews).slice(KEPT_REVISIONS);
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
