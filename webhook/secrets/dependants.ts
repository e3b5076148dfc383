/* Which stored resources were made from a revision. */
import { SEALED_KIND, readSealedSpec, sealingKeyName } from '../../shared/api/sealed-secret.ts';
import type { Resource } from '../../shared/api/status.ts';
import { recipientsOfSealed } from '../../shared/crypto/sealed-value.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Revision } from './ledger.ts';

/** Whether the resource's result was made from this revision of `owner`. */
export function isMadeFrom({ status }: Resource, owner: ObjectName, { id, fingerprint }: Revision): boolean {
  // A key that is imported again gets a new ID. A key pair's fingerprint is the start of its recipient.
  const isSameKey = owner.kind === 'QuantumKEMKeyPair' && status?.recipient?.startsWith(fingerprint) === true;
  const uses = status?.dependsOn?.filter((used) => keyOf(used) === keyOf(owner)) ?? [];
  return uses.some((used) => isSameKey || used.revisionID === id);
}

/** Retiring asks about each revision in turn, and a spec can hold a megabyte. */
const sealedFor = new WeakMap<Resource, { keyPair: string | undefined; recipients: string[] }>();

/** Goes by the spec, because a sealed secret that is Pending has no `dependsOn` and needs its keys all the same. */
function isSealedFor(resource: Resource, owner: ObjectName, { fingerprint }: Revision): boolean {
  let known = sealedFor.get(resource);
  if (!known) {
    const spec = readSealedSpec(resource);
    const keyPair = spec && keyOf(sealingKeyName(nameOf(resource), spec.privateKeyRef));
    known = { keyPair, recipients: recipientsOfSealed(spec?.encryptedData ?? []) };
    sealedFor.set(resource, known);
  }
  return known.keyPair === keyOf(owner) && known.recipients.some((recipient) => recipient.startsWith(fingerprint));
}

/** Whether the resource has a ciphertext that only this revision of `owner` can decapsulate. */
export function needsRevision(resource: Resource, owner: ObjectName, revision: Revision): boolean {
  if (resource.kind === SEALED_KIND) return isSealedFor(resource, owner, revision);
  return owner.kind === 'QuantumKEMKeyPair' && isMadeFrom(resource, owner, revision);
}
