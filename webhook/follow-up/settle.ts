import { isDeepStrictEqual } from 'node:util';
import { outputSchema } from '../../shared/api/fields.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import { isReady } from '../../shared/api/status.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Cluster } from '../cluster/port.ts';
import { isMadeFor, readLedger, revisionByID, writeLedger } from '../secrets/ledger.ts';
import { isDoomed } from '../secrets/ownership.ts';
import { settled } from '../secrets/settled.ts';
import { touch } from './touch.ts';

async function settleSecret(name: ObjectName, secretName: string, cluster: Cluster, now: Date): Promise<void> {
  // The Secret is read first. Any request that could outdate the resource read after it also writes the Secret, so
  // the write below fails instead of undoing that request.
  const secret = await cluster.getSecret(name.namespace, secretName);
  const resource = await cluster.getResource(name);
  if (!secret || !resource || !isReady(resource.status)) return;
  if (!isMadeFor(secret, name) || isDoomed(secret, resource.metadata.uid)) return;

  const owned = readLedger(secret);
  const revision = owned && revisionByID(owned, resource.status.revisionID);
  if (!owned || !revision) return;
  const output = outputSchema.parse(parseSpec(outputSchema, resource.spec).fields);
  const wanted = settled(owned, revision, output, resource, now);
  if (!isDeepStrictEqual(wanted, owned)) await cluster.replaceSecret(writeLedger(wanted));
}

/**
 * Does what must wait until a resource is stored: makes its revision the Secret's current one, and applies its
 * template and deletion policy. Safe at any time and from any replica. On a conflict it throws; call it again.
 */
export async function settle(name: ObjectName, cluster: Cluster, now: Date = new Date()): Promise<void> {
  const secretName = (await cluster.getResource(name))?.status?.secretName;
  if (secretName === undefined) return;
  await settleSecret(name, secretName, cluster, now);
  // Admission clears the mark when it finds the Secret settled.
  await touch(name, cluster);
}
