/* The writes that have to wait until a resource is stored. */
import { isDeepStrictEqual } from 'node:util';
import { outputSchema } from '../../shared/api/fields.ts';
import { ANNOTATION, TOUCH_AFTER_SYNC } from '../../shared/api/group.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import { isReady } from '../../shared/api/status.ts';
import { ignoreNotFound } from '../../shared/kubernetes/api-client.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { SYNC_STEPS, isInSync, type SyncStep } from '../secrets/desired-state.ts';
import { isMadeFor, readLedger, revisionByID, writeLedger } from '../secrets/ledger.ts';
import { isPendingGC } from '../secrets/states.ts';
import { SEALED_STEPS, runSealedStep } from './sync-sealed-secret.ts';

/** Sends a stored resource through admission again. If that changes nothing, nothing is written. */
export async function touch(name: ObjectName, cluster: Cluster, value = 'now'): Promise<void> {
  await cluster.annotate(name, { [ANNOTATION.touch]: value }).catch(ignoreNotFound);
}

/**
 * Makes the resource's revision the Secret's current one, and applies its template and deletion policy. It is safe at
 * any time and from any replica. Call it again if it throws on a conflict, or if it returns false, which means that it
 * is too early to set the owner reference.
 */
export async function syncSecret(name: ObjectName, cluster: Cluster, now: Date = new Date()): Promise<boolean> {
  const secretName = (await cluster.getResource(name))?.status?.secretName;
  if (secretName === undefined) return true;
  const steps =
    name.kind === SEALED_KIND
      ? SEALED_STEPS.map((step) => () => runSealedStep(step, name, cluster, now))
      : SYNC_STEPS.map((step) => () => runStep(step, name, secretName, cluster, now));
  for (const run of steps) {
    const isDone = await run();
    if (!isDone) continue;
    // Admission removes the `unsettled` annotation when it finds the Secret in sync.
    await touch(name, cluster, TOUCH_AFTER_SYNC);
    // The annotation stays if a request that was never stored has claimed the revision again meanwhile.
    return (await cluster.getResource(name))?.metadata.annotations?.[ANNOTATION.unsettled] === undefined;
  }
  return false;
}

/** Returns true when nothing is left to do. */
async function runStep(
  step: SyncStep,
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
  if (!isMadeFor(secret, name) || isPendingGC(secret, resource.metadata.uid)) return true;

  const owned = readLedger(secret);
  const revision = owned && revisionByID(owned, resource.status.revisionID);
  if (!owned || !revision) return true;
  const output = outputSchema.parse(parseSpec(outputSchema, resource.spec).fields);
  const desired = step(owned, { owner: resource, revision, output }, now);
  if (!isDeepStrictEqual(desired, owned)) await cluster.replaceSecret(writeLedger(desired));
  return isInSync(desired, revisionByID(desired, revision.id) ?? revision, output);
}
