/* Changes to who owns a Secret. Each returns a new value and writes nothing. See states.ts for the time windows. */
import { API_VERSION } from '../../shared/api/group.ts';
import type { KubeObject, Secret } from '../../shared/kubernetes/objects.ts';
import type { OwnedSecret } from './ledger.ts';
import { hasOwnerReference, hasRivalAdoption, isBeingReleased, isContested, isQuantumOwner } from './states.ts';

/** Records that a resource which has no result yet is about to get this Secret. */
export function markAdoption(owned: OwnedSecret, uid: string | undefined, now: Date): OwnedSecret {
  const at = now.getTime();
  const hasRival = hasRivalAdoption(owned.ledger, uid, now);
  return { ...owned, ledger: { ...owned.ledger, taken: { uid, at }, ...(hasRival && { contested: at }) } };
}

/** `owner` must have been read from the API server: a reference to an owner that is not stored deletes the key. */
export function setOwnerReference(owned: OwnedSecret, owner: KubeObject, now: Date): OwnedSecret {
  const { secret, ledger } = owned;
  const { name, uid, deletionTimestamp } = owner.metadata;
  if (!name || !uid || deletionTimestamp || hasOwnerReference(secret)) return owned;
  if (isBeingReleased(ledger, owner, now) || isContested(ledger, now)) return owned;
  const ownerReferences = [
    ...(secret.metadata.ownerReferences ?? []),
    { apiVersion: API_VERSION, kind: owner.kind, name, uid },
  ];
  return { ledger, secret: { ...secret, metadata: { ...secret.metadata, ownerReferences } } };
}

export function withoutOwnerReference(secret: Secret): Secret {
  const { ownerReferences = [], ...metadata } = secret.metadata;
  const others = ownerReferences.filter((owner) => !isQuantumOwner(owner));
  return { ...secret, metadata: { ...metadata, ...(others.length > 0 && { ownerReferences: others }) } };
}

export function removeOwnerReference(owned: OwnedSecret): OwnedSecret {
  return hasOwnerReference(owned.secret) ? { ...owned, secret: withoutOwnerReference(owned.secret) } : owned;
}

/**
 * Removes the owner reference during admission, because the user may delete the resource the moment that `Retain` is
 * accepted. The timestamp keeps a follow-up that still sees `Delete` from setting it again meanwhile.
 */
export function release(owned: OwnedSecret, { metadata }: KubeObject, now: Date): OwnedSecret {
  const released = { uid: metadata.uid ?? '', generation: metadata.generation ?? 0, at: now.getTime() };
  return removeOwnerReference({ ...owned, ledger: { ...owned.ledger, released } });
}
