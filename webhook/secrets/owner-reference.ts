/* The owner reference, which makes the garbage collector delete a Secret with its resource. */
import { API_VERSION } from '../../shared/api/group.ts';
import type { KubeObject, OwnerReference, Secret } from '../../shared/kubernetes/objects.ts';
import type { OwnedSecret } from './ledger.ts';
import { REQUEST_LIFE_MS } from './revisions.ts';

/** The API server gives up on a create after 34 seconds. The rest allows for replicas whose clocks differ. */
export const CREATE_LIFE_MS = 45_000;

function isOurs({ apiVersion }: OwnerReference): boolean {
  return apiVersion === API_VERSION;
}

/** Whether the Secret is being deleted, or will be because its owner is gone. `uid` is that of the stored resource. */
export function isDoomed({ metadata }: Secret, uid: string | undefined): boolean {
  const hasDeadOwner = metadata.ownerReferences?.some((owner) => isOurs(owner) && owner.uid !== uid) ?? false;
  return hasDeadOwner || metadata.deletionTimestamp !== undefined;
}

export function detach(owned: OwnedSecret): OwnedSecret {
  const { ownerReferences = [], ...metadata } = owned.secret.metadata;
  if (!ownerReferences.some(isOurs)) return owned;
  const others = ownerReferences.filter((owner) => !isOurs(owner));
  return {
    ...owned,
    secret: { ...owned.secret, metadata: { ...metadata, ...(others.length > 0 && { ownerReferences: others }) } },
  };
}

/**
 * Detaches at admission, not afterwards, because the user may delete the resource the moment that `Retain` is
 * accepted. The note keeps a follow-up that still sees `Delete` from attaching it again meanwhile.
 */
export function release(owned: OwnedSecret, { metadata }: KubeObject, now: Date): OwnedSecret {
  const released = { uid: metadata.uid ?? '', generation: metadata.generation ?? 0, at: now.getTime() };
  return detach({ ...owned, ledger: { ...owned.ledger, released } });
}

function isBeingReleased({ ledger: { released } }: OwnedSecret, { metadata }: KubeObject, now: Date): boolean {
  if (!released || now.getTime() - released.at >= REQUEST_LIFE_MS) return false;
  return released.uid === metadata.uid && released.generation === metadata.generation;
}

function isRecent(time: number | undefined, now: Date): boolean {
  return time !== undefined && now.getTime() - time < CREATE_LIFE_MS;
}

/** Notes that a resource which has no result yet is about to get this Secret. */
export function take(owned: OwnedSecret, uid: string | undefined, now: Date): OwnedSecret {
  const { taken } = owned.ledger;
  const at = now.getTime();
  const hasRival = isRecent(taken?.at, now) && (uid === undefined || uid !== taken?.uid);
  return { ...owned, ledger: { ...owned.ledger, taken: { uid, at }, ...(hasRival && { contested: at }) } };
}

/**
 * Whether two creates were admitted and one may still be on its way. It would be stored if the other's resource were
 * deleted meanwhile, so the Secret must not go with that one.
 */
function isContested({ ledger }: OwnedSecret, now: Date): boolean {
  return isRecent(ledger.contested, now);
}

export function isAttached({ secret }: OwnedSecret): boolean {
  return secret.metadata.ownerReferences?.some(isOurs) ?? false;
}

/** `owner` must have been read from the API server: a reference to an owner that is not stored deletes the key. */
export function attach(owned: OwnedSecret, owner: KubeObject, now: Date): OwnedSecret {
  const { name, uid, deletionTimestamp } = owner.metadata;
  if (!name || !uid || deletionTimestamp || isAttached(owned)) return owned;
  if (isBeingReleased(owned, owner, now) || isContested(owned, now)) return owned;
  const { metadata } = owned.secret;
  const ownerReferences = [
    ...(metadata.ownerReferences ?? []),
    { apiVersion: API_VERSION, kind: owner.kind, name, uid },
  ];
  return { ...owned, secret: { ...owned.secret, metadata: { ...metadata, ownerReferences } } };
}
