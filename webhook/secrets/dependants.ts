/* Which stored resources were made from a revision. */
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Revision } from './ledger.ts';

/** Whether the resource's result was made from this revision of `owner`. */
export function isMadeFrom({ status }: Resource, owner: ObjectName, { id, fingerprint }: Revision): boolean {
  // A key that is imported again gets a new ID. A key pair's fingerprint is the start of its recipient.
  const isSameKey = owner.kind === 'QuantumKEMKeyPair' && status?.recipient?.startsWith(fingerprint) === true;
  const uses = status?.dependsOn?.filter((used) => keyOf(used) === keyOf(owner)) ?? [];
  return uses.some((used) => isSameKey || used.revisionID === id);
}

/** Whether the resource has a ciphertext that only this revision of `owner` can decapsulate. */
export function needsRevision(resource: Resource, owner: ObjectName, revision: Revision): boolean {
  return owner.kind === 'QuantumKEMKeyPair' && isMadeFrom(resource, owner, revision);
}
