/* Writes a stored sealed secret's values to its Secret. Each write replaces all the data, so no reader sees a mix. */
import { isDeepStrictEqual } from 'node:util';
import { readSealedSpec } from '../../shared/api/sealed-secret.ts';
import { authorOf, isReady, type Resource } from '../../shared/api/status.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { isBlocked } from '../admission/findings.ts';
import { WipeList } from '../admission/resource-context.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { openSealedSecret } from '../references/sealing-key.ts';
import { writeLedger, type OwnedSecret } from '../secrets/ledger.ts';
import { setOwnerReference } from '../secrets/owner-reference.ts';
import { hasDesiredData, readOwned, whyUnusable, withDesiredData } from '../secrets/sealed.ts';
import { isPendingGC } from '../secrets/states.ts';

/** What a write adds to the Secret once that has its data and template. */
type SealedStep = (owned: OwnedSecret, owner: Resource, now: Date) => OwnedSecret;

const syncData: SealedStep = (owned) => owned;

const syncOwnerReference: SealedStep = (owned, owner, now) =>
  readSealedSpec(owner)?.deletionPolicy === 'Delete' ? setOwnerReference(owned, owner, now) : owned;

/** Each is a write of its own: some clusters refuse us the owner reference, and that must not hold up an edit. */
export const SEALED_STEPS: readonly SealedStep[] = [syncData, syncOwnerReference];

/**
 * Returns true when nothing is left to do, or nothing can be done. The touch that follows sends the resource through
 * admission, which then says why in the status.
 */
export async function runSealedStep(step: SealedStep, name: ObjectName, cluster: Cluster, now: Date): Promise<boolean> {
  // The Secret is read first. The follow-up of any later edit writes it too, so the write below cannot undo that edit.
  const secret = await cluster.getSecret(name.namespace, name.name);
  const resource = await cluster.getResource(name);
  const spec = resource && readSealedSpec(resource);
  if (!resource || !spec || spec.serviceAccounts || !isReady(resource.status)) return true;
  const { uid, deletionTimestamp } = resource.metadata;
  if (deletionTimestamp || (secret && isPendingGC(secret, uid))) return true;

  const wipeList = new WipeList();
  try {
    const opened = await openSealedSecret(resource, { cluster, wipeList });
    const entries = isBlocked(opened) ? undefined : opened;
    const desired = { owner: name, spec, id: resource.status.revisionID ?? '', writtenFor: { uid }, entries };
    const owned = readOwned(secret, name);
    if (!entries && owned?.ledger.current !== desired.id) return true;
    if (secret && whyUnusable(secret, desired) !== undefined) return true;
    // The Secret to take over may have appeared since admission checked the author's permissions.
    const update = { verb: 'update', ...name, kind: 'Secret' };
    if (secret && !owned && !(await cluster.allows(authorOf(resource), update))) return true;

    const wanted = step(withDesiredData(secret, desired, now), resource, now);
    if (!secret) await cluster.createSecret(writeLedger(wanted));
    else if (!isDeepStrictEqual(wanted, owned)) await cluster.replaceSecret(writeLedger(wanted));
    return hasDesiredData(writeLedger(wanted), desired, now);
  } finally {
    wipeList.wipe();
  }
}
