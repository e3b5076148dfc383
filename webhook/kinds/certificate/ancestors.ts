/*
 * Finds the CAs whose `limits` bind a new certificate: its parent and every CA above that. Each intermediate records
 * them too, so that deleting a CA's resource, or taking its Secret offline, lifts no limit.
 */
import { isDeepStrictEqual } from 'node:util';
import { limitsSchema, type Limits } from '../../../shared/api/limits.ts';
import { isReady, type Status } from '../../../shared/api/status.ts';
import { isRecord, nameOf, type ObjectName, type Secret } from '../../../shared/kubernetes/objects.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import type { RevisionOwner } from '../../references/revisions.ts';
import { ownerOf, readLedger, revisionByID, settingsOf } from '../../secrets/ledger.ts';
import { MAX_CHAIN_LENGTH } from './chain.ts';

export type Ancestor = NonNullable<Status['ancestors']>[number];

/** Limits that cannot be read, as when a later version wrote them, allow no name. */
function readLimits(settings: unknown): Limits | undefined {
  if (!isRecord(settings) || settings.limits === undefined || settings.limits === null) return undefined;
  return limitsSchema.safeParse(settings.limits).data ?? { usages: [] };
}

function ancestor({ namespace, name }: ObjectName, secretName: string, limits: Limits | undefined): Ancestor {
  return { namespace, name, secretName, ...(limits && { limits }) };
}

/** The CA that a Secret of ours was made for, with the limits that the Secret records. */
function ancestorIn(secret: Secret | undefined): Ancestor[] {
  const owner = secret && ownerOf(secret);
  const owned = secret && readLedger(secret);
  const limits = owned && readLimits(settingsOf(owned));
  return owner && limits ? [ancestor(owner, secret.metadata.name ?? '', limits)] : [];
}

/** A CA that was deleted and made anew has the same name, but no root in common with what the old one issued. */
function sharesRoot({ roots: left }: Status, { roots: right }: Status): boolean {
  return !left || !right || left.some(({ key }) => right.some((root) => root.key === key));
}

async function recordedAncestors({ ancestors = [] }: Status, cluster: Cluster): Promise<Ancestor[]> {
  const secrets = await Promise.all(
    ancestors.map(({ namespace, secretName }) => cluster.getSecret(namespace, secretName)),
  );
  const all = [...ancestors, ...secrets.flatMap(ancestorIn)];
  return all.filter((one, index) => all.findIndex((other) => isDeepStrictEqual(one, other)) === index);
}

/** This CA and those above it. */
export async function ancestorsFrom(
  { name, status, resource }: RevisionOwner,
  cluster: Cluster,
  depth = 1,
): Promise<Ancestor[]> {
  const own = ancestor(name, status.secretName ?? name.name, readLimits(resource.spec));
  const [reference] = depth < MAX_CHAIN_LENGTH ? (status.dependsOn ?? []) : [];
  const parent = reference && (await cluster.getResource(reference));
  const isSameCA = parent && isReady(parent.status) && sharesRoot(parent.status, status);
  if (!isSameCA || !parent.status) return [own, ...(await recordedAncestors(status, cluster))];
  const owner = { name: nameOf(parent), status: parent.status, resource: parent };
  return [own, ...(await ancestorsFrom(owner, cluster, depth + 1))];
}

/** A CA that is imported from a Secret of ours stays under the limits that bind it there. */
export function ancestorsOfImport(secret: Secret): Ancestor[] | undefined {
  const owned = readLedger(secret);
  const above = owned && revisionByID(owned, owned.ledger.current)?.facts.ancestors;
  const ancestors = [...ancestorIn(secret), ...(above ?? [])];
  return ancestors.length > 0 ? ancestors : undefined;
}
