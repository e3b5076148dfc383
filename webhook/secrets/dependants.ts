/* Which stored resources were made from a revision. */
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { readSealedFor, type CachedResource, type SealedFor } from '../cluster/cached-resource.ts';
import type { Revision } from './ledger.ts';

const KEY_PAIR = 'QuantumKEMKeyPair';

/** Whether the resource's result was made from this revision of `owner`. */
export function isMadeFrom({ status }: Resource, owner: ObjectName, { id }: Revision): boolean {
  return status?.dependsOn?.some((used) => keyOf(used) === keyOf(owner) && used.revisionID === id) ?? false;
}

/** For a resource that is not from a replica's cache. A spec can hold a megabyte. */
const sealedFor = new WeakMap<Resource, SealedFor | undefined>();

/** The key pair that a resource names, and the public keys whose private keys it needs. */
function keysNeededBy(resource: CachedResource): SealedFor | undefined {
  const { kind, status } = resource;
  // A sealed secret goes by its spec: one that is Pending has no `dependsOn`, and needs its keys all the same.
  if (kind === SEALED_KIND) {
    if (!sealedFor.has(resource)) sealedFor.set(resource, resource.sealedFor ?? readSealedFor(resource));
    return sealedFor.get(resource);
  }
  // Whatever is encapsulated to a registered public key needs the private key, wherever that is.
  if (kind === KEY_PAIR && status?.secretName === undefined && status?.fingerprint !== undefined) {
    return { keyPair: keyOf(nameOf(resource)), recipients: [status.fingerprint] };
  }
  const keyPair = status?.dependsOn?.find((used) => used.kind === KEY_PAIR);
  return keyPair && status?.recipient ? { keyPair: keyOf(keyPair), recipients: [status.recipient] } : undefined;
}

/**
 * The resources that need one of these revisions of `owner` to decapsulate. They may know the key by another name: the
 * one that its key pair had before it was renamed, or that of its registered public key. One that names another key
 * pair with a Secret is left to that, which may be a restored copy.
 */
export function findDependants(
  resources: readonly Resource[],
  owner: ObjectName,
  revisions: readonly Revision[],
): Resource[] {
  if (owner.kind !== KEY_PAIR) return [];
  const withSecret = resources.filter(({ kind, status }) => kind === KEY_PAIR && status?.secretName !== undefined);
  const others = new Set(withSecret.map((keyPair) => keyOf(nameOf(keyPair))).filter((key) => key !== keyOf(owner)));
  // A key that is imported again gets a new ID. Its fingerprint stays, and is the start of its recipient.
  const isAmongThem = (recipient: string): boolean =>
    revisions.some(({ fingerprint }) => recipient.startsWith(fingerprint));
  return resources.filter((resource) => {
    const needed = keysNeededBy(resource);
    return needed !== undefined && !others.has(needed.keyPair) && needed.recipients.some(isAmongThem);
  });
}
