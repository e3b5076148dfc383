/* Changes to a Secret's revisions. Each returns a new value and writes nothing. See states.ts for the states. */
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
import { MAX_KEPT_REVISIONS, MAX_STAGED_REVISIONS, isClaimed } from './states.ts';

/** The API server's limit. */
const MAX_SECRET_BYTES = 1024 * 1024;

/** A revision with its key material. */
export interface RevisionData {
  readonly revision: Revision;
  readonly entries: Entries;
  /** What the status shows of the entries, if they have been read already. Reading a key is costly. */
  readonly description?: Partial<Status> | undefined;
}

/** A Secret whose first revision is current at once: there is no earlier key that it could displace. */
export function newSecret(
  owner: ObjectName,
  name: string,
  type: string | undefined,
  { revision, entries }: RevisionData,
): OwnedSecret {
  const ledger: Ledger = { version: 1, serial: 0, current: revision.id, revisions: [revision] };
  const metadata = {
    name,
    namespace: owner.namespace,
    labels: { 'app.kubernetes.io/managed-by': 'qubessec', [LABEL.ownerKind]: owner.kind },
    annotations: { [OWNER_ANNOTATION]: ownerMark(owner) },
  };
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

function withRoomToStage(owned: OwnedSecret, now: Date): OwnedSecret {
  const { revisions, current } = owned.ledger;
  const staged = revisions.filter((revision) => revision.staged);
  if (staged.length < MAX_STAGED_REVISIONS) return owned;
  const abandoned = staged.find((revision) => !isClaimed(revision, now));
  if (!abandoned) {
    const message = `${MAX_STAGED_REVISIONS} rotations of this key were begun and not stored. Try again in three minutes.`;
    throw new QubessecError('busy', message);
  }
  return rearrange(owned, revisions.toSpliced(revisions.indexOf(abandoned), 1), current);
}

/** Adds a revision beside the current one, which stays as it is. */
export function stage(owned: OwnedSecret, { revision, entries }: RevisionData, now: Date): OwnedSecret {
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
  const fitting = Math.floor(MAX_SECRET_BYTES / lengths.reduce((sum, length) => sum + length, 1));
  return Math.max(0, Math.min(MAX_KEPT_REVISIONS, fitting - 2));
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
  const { staged, claimed, ...current } = promoted;
  const dropped = displacedBy(owned, promoted, now);
  const earlier = owned.ledger.revisions.filter(
    (revision) => revision.id !== promoted.id && !dropped.includes(revision),
  );
  return rearrange(owned, [current, ...earlier], promoted.id);
}
