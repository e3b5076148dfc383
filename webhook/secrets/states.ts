/*
 * The states of a Secret of ours, and the time windows between them. The architecture page draws them.
 *
 * Admission writes the Secret before the API server stores the resource, and never learns whether it did. So each such
 * write leaves a timestamp in the ledger. Until its window has passed, the request counts as "may still be stored".
 *
 *   Timestamp             Window            While it lasts
 *   revision.claimed      REQUEST_LIFE_MS   the revision is not pushed out (`isClaimed`)
 *   ledger.released       REQUEST_LIFE_MS   no owner reference is set (`isBeingReleased`)
 *   ledger.taken          CREATE_LIFE_MS    a second adoption sets `contested` (`hasRivalAdoption`)
 *   ledger.contested      CREATE_LIFE_MS    no owner reference is set, and nothing is retired (`isContested`)
 *
 * The transitions are in revisions.ts, retention.ts and owner-reference.ts.
 */
import { API_VERSION, type ResourceKind } from '../../shared/api/group.ts';
import type { KubeObject, OwnerReference, Secret } from '../../shared/kubernetes/objects.ts';
import type { Ledger, Revision } from './ledger.ts';

/** The API server gives a request a minute. The rest allows for replicas whose clocks differ. */
export const REQUEST_LIFE_MS = 180_000;
/** The API server gives up on a create after 34 seconds. The rest allows for replicas whose clocks differ. */
export const CREATE_LIFE_MS = 45_000;

/** How many earlier signing keys, certificates or signatures stay. They are few, because a kept key is still trusted. */
export const MAX_KEPT_REVISIONS = 5;
/** How many earlier revisions of a key that opens data stay. None goes until its owner retires it. */
export const MAX_KEPT_DATA_KEYS = 100;
export const MAX_STAGED_REVISIONS = 5;

const DATA_KEY_KINDS: readonly string[] = [
  'QuantumKEMKeyPair',
  'QuantumEncapsulateSecret',
  'QuantumDecapsulateSecret',
  'QuantumDerivedKey',
  'QuantumRandomNumber',
] satisfies ResourceKind[];

/** Whether something may have been encrypted with the results of this kind. */
export function opensData(kind: string | undefined): boolean {
  return kind !== undefined && DATA_KEY_KINDS.includes(kind);
}

export type RevisionState =
  /** Added by a request that is not known to be stored. Its keys are named `staged-ID.KEY`. */
  | 'staged'
  /** The one that consumers of the Secret read, under the plain key names. */
  | 'current'
  /** A stored resource has named it, and it is not current. Its keys are named `revision-ID.KEY`. */
  | 'kept';

export function stateOf({ current }: Pick<Ledger, 'current'>, { id, staged }: Revision): RevisionState {
  if (id === current) return 'current';
  return staged ? 'staged' : 'kept';
}

function isWithin(windowMs: number, since: number | undefined, now: Date): boolean {
  return since !== undefined && now.getTime() - since < windowMs;
}

/** Whether a request that names this revision may still be stored. */
export function isClaimed({ claimed }: Revision, now: Date): boolean {
  return isWithin(REQUEST_LIFE_MS, claimed, now);
}

/** Whether an update of this very generation of the owner, from `Delete` to `Retain`, may still be stored. */
export function isBeingReleased({ released }: Ledger, { metadata }: KubeObject, now: Date): boolean {
  if (!released || !isWithin(REQUEST_LIFE_MS, released.at, now)) return false;
  return released.uid === metadata.uid && released.generation === metadata.generation;
}

/** Whether another request has just adopted the Secret. A create has no UID, so any two creates are rivals. */
export function hasRivalAdoption({ taken }: Ledger, uid: string | undefined, now: Date): boolean {
  return isWithin(CREATE_LIFE_MS, taken?.at, now) && (uid === undefined || uid !== taken?.uid);
}

/**
 * Whether two creates were admitted and one may still be in flight. It would be stored if the other's resource were
 * deleted meanwhile, so the Secret must not be garbage collected with that one.
 */
export function isContested({ contested }: Ledger, now: Date): boolean {
  return isWithin(CREATE_LIFE_MS, contested, now);
}

export function isQuantumOwner({ apiVersion }: OwnerReference): boolean {
  return apiVersion === API_VERSION;
}

/** Whether the garbage collector will delete the Secret with its resource. */
export function hasOwnerReference({ metadata }: Secret): boolean {
  return metadata.ownerReferences?.some(isQuantumOwner) ?? false;
}

/** Whether the Secret is being deleted, or will be because its owner is gone. `uid` is that of the stored resource. */
export function isPendingGC({ metadata }: Secret, uid: string | undefined): boolean {
  const isOwnerGone = metadata.ownerReferences?.some((owner) => isQuantumOwner(owner) && owner.uid !== uid) ?? false;
  return isOwnerGone || metadata.deletionTimestamp !== undefined;
}
