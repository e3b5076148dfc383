/* Which stored resources were made from a revision. */
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { readSealedFor, type CachedResource, type SealedFor } from '../cluster/cached-resource.ts';
import type { Revision } from './ledger.ts';

/** Whether the resource's result was made from this revision of `owner`. */
export function isMadeFrom({ status }: Resource, owner: ObjectName, { id, fingerprint }: Revision): boolean {
  // A key that is imported again gets a new ID. A key pair's fingerprint is the start of its recipient.
  const isSameKey = owner.kind === 'QuantumKEMKeyPair' && status?.recipient?.startsWith(fingerprint) === true;
  const uses = status?.dependsOn?.filter((used) => keyOf(used) === keyOf(owner)) ?? [];
  return uses.some((used) => isSameKey || used.revisionID === id);
}

/** For a resource that is not from a replica's cache. Retiring asks about each revision, and a spec can hold a megabyte. */
const sealedFor = new WeakMap<Resource, SealedFor | undefined>();

/** Goes by the spec, because a sealed secret that is Pending has no `dependsOn` and needs its keys all the same. */
function isSealedFor(resource: CachedResource, owner: ObjectName, { fingerprint }: Revision): boolean {
  if (!sealedFor.has(resource)) sealedFor.set(resource, resource.sealedFor ?? readSealedFor(resource));
  const known = sealedFor.get(resource);
  return known?.keyPair === keyOf(owner) && known.recipients.some((recipient) => recipient.startsWith(fingerprint));
}

/** Whether the resource has a ciphertext that only this revision of `owner` can decapsulate. */
export function needsRevision(resource: Resource, owner: ObjectName, revision: Revision): boolean {
  if (resource.kind === SEALED_KIND) return isSealedFor(resource, owner, revision);
  return owner.kind === 'QuantumKEMKeyPair' && isMadeFrom(resource, owner, revision);
}
