import { isDeepStrictEqual } from 'node:util';
import { outputSchema } from '../../shared/api/fields.ts';
import { ANNOTATION } from '../../shared/api/group.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import { isReady } from '../../shared/api/status.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { hasStatus, type Cluster } from '../cluster/cluster.ts';
import { SETTLING_STEPS, isSettled, type SettlingStep } from '../secrets/desired-state.ts';
import { isMadeFor, readLedger, revisionByID, writeLedger } from '../secrets/ledger.ts';
import { isDoomed } from '../secrets/owner-reference.ts';

/** Gives whether nothing is left to do. */
async function takeStep(
  step: SettlingStep,
  name: ObjectName,
  secretName: string,
  cluster: Cluster,
  now: Date,
): Promise<boolean> {
  // The Secret is read first. Any request that could outdate the resource read after it also writes the Secret, so
  // the write below fails instead of undoing that request.
  const secret = await cluster.getSecret(name.namespace, secretName);
  const resource = await cluster.getResource(name);
  if (!secret || !resource || !isReady(resource.status)) return true;
  if (!isMadeFor(secret, name) || isDoomed(secret, resource.metadata.uid)) return true;

  const owned = readLedger(secret);
  const revision = owned && revisionByID(owned, resource.status.revisionID);
  if (!owned || !revision) return true;
  const output = outputSchema.parse(parseSpec(outputSchema, resource.spec).fields);
  const wanted = step(owned, { owner: resource, revision, output }, now);
  if (!isDeepStrictEqual(wanted, owned)) await cluster.replaceSecret(writeLedger(wanted));
  return isSettled(wanted, revisionByID(wanted, revision.id) ?? revision, output);
}

/**
 * Does what must wait until a resource is stored: makes its revision the Secret's current one, and applies its
 * template and deletion policy. Safe at any time and from any replica. Call it again if it gives false, which means
 * that it is too early to attach the Secret, or if it throws on a conflict.
 */
export async function syncSecret(name: ObjectName, cluster: Cluster, now: Date = new Date()): Promise<boolean> {
  const secretName = (await cluster.getResource(name))?.status?.secretName;
  if (secretName === undefined) return true;
  for (const step of SETTLING_STEPS) {
    if (!(await takeStep(step, name, secretName, cluster, now))) continue;
    // Admission clears the mark when it finds the Secret settled.
    await touch(name, cluster, SETTLED_TOUCH);
    // A request that was never stored may have claimed the revision again meanwhile, and the mark then stays.
    return (await cluster.getResource(name))?.metadata.annotations?.[ANNOTATION.unsettled] === undefined;
  }
  return false;
}

/** The value with which the follow-up reports that it has done its work. */
export const SETTLED_TOUCH = 'settled';

/** Sends a stored resource through admission again. If that changes nothing, nothing is written. */
export async function touch(name: ObjectName, cluster: Cluster, value = 'now'): Promise<void> {
  try {
    await cluster.annotate(name, { [ANNOTATION.touch]: value });
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
  }
}
