/*
 * Finds the CAs whose `limits` bind a new certificate: its parent and every CA above that. Each intermediate records
 * them too, so that deleting a CA's resource, or taking its Secret offline, lifts no limit.
 */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { limitsSchema, type Limits } from '../../../shared/api/limits.ts';
import { parseSpec } from '../../../shared/api/parse.ts';
import { isReady, type Status } from '../../../shared/api/status.ts';
import { isRecord, nameOf, type ObjectName, type Secret } from '../../../shared/kubernetes/objects.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import type { RevisionOwner } from '../../references/revisions.ts';
import { ownerOf, readLedger, revisionByID, settingsOf } from '../../secrets/ledger.ts';
import { MAX_CHAIN_LENGTH } from './chain.ts';

export type Ancestor = NonNullable<Status['ancestors']>[number];

const limitsSpec = z.object({ limits: limitsSchema });

/** Limits that cannot be read, as when a later version wrote them, allow no name. */
function readLimits(settings: unknown): Limits | undefined {
  if (!isRecord(settings) || settings.limits === undefined || settings.limits === null) return undefined;
  return parseSpec(limitsSpec, { limits: settings.limits }).fields.limits ?? { usages: [] };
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

/** A CA that was deleted and made anew has the same name, but another Secret, or no root in common with the old one. */
function isStillParent(parent: Status, { roots, ancestors }: Status): boolean {
  if (ancestors?.[0] && ancestors[0].secretName !== parent.secretName) return false;
  return !parent.roots || !roots || parent.roots.some(({ key }) => roots.some((root) => root.key === key));
}

/** Adds the limits that their Secrets have now, where those still exist. */
async function withStoredLimits(ancestors: readonly Ancestor[], cluster: Cluster): Promise<Ancestor[]> {
  const secrets = await Promise.all(ancestors.map((each) => cluster.getSecret(each.namespace, each.secretName)));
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
  if (parent && isReady(parent.status) && isStillParent(parent.status, status)) {
    const owner = { name: nameOf(parent), status: parent.status, resource: parent };
    return [own, ...(await ancestorsFrom(owner, cluster, depth + 1))];
  }
  // An intermediate from a release that recorded no ancestors has only the name of its parent to go by.
  const recorded = status.ancestors ?? (reference ? [ancestor(reference, reference.name, undefined)] : []);
  return [own, ...(await withStoredLimits(recorded, cluster))];
}

/** A CA that is imported from a Secret of ours stays under the limits that bind it there. */
export async function ancestorsOfImport(secret: Secret, cluster: Cluster): Promise<Ancestor[] | undefined> {
  const [name, owned] = [ownerOf(secret), readLedger(secret)];
  if (name?.kind !== 'QuantumCertificate' || !owned) return undefined;
  const stored = await cluster.getResource(name);
  const secretName = secret.metadata.name;
  const facts = revisionByID(owned, owned.ledger.current)?.facts;
  const source =
    stored && isReady(stored.status) && stored.status.secretName === secretName
      ? { name, status: stored.status, resource: stored }
      : { name, status: { ...facts, status: 'Success', secretName } as const, resource: { spec: settingsOf(owned) } };
  // A copy of a CA without limits is a CA of its own, unless there are CAs above it.
  const ancestors = (await ancestorsFrom(source, cluster)).filter(({ limits }, index) => index > 0 || limits);
  return ancestors.length > 0 ? ancestors : undefined;
}
