import { isResourceKind, LABEL } from '../../shared/api/group.ts';
import { isRecord, keyOf, type KubeObject, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { ownerOf } from '../../webhook/secrets/ledger.ts';
import { secretsReadBy } from './lineage.ts';
import { list, listResources } from './listing.ts';

/** A Secret of ours whose resource does not exist. */
export interface Orphan {
  /** Its metadata only. */
  readonly secret: KubeObject;
  readonly owner: ObjectName;
  /** Something that still needs it. */
  readonly neededBy: string | undefined;
}

/** The fields under which a Pod's spec names a Secret, as `{ name }` or `{ secretName }`. */
const SECRET_FIELDS = ['secret', 'secretRef', 'secretKeyRef'];

function secretNamesIn(value: unknown, field = ''): unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  if (isRecord(value) && SECRET_FIELDS.includes(field)) return [value.secretName ?? value.name];
  return Object.entries(value).flatMap(([name, part]) => secretNamesIn(part, name));
}

function secretsOfPod(pod: KubeObject): ObjectName[] {
  return secretNamesIn(pod.spec).map((name) => ({ ...nameOf(pod), kind: 'Secret', name: String(name) }));
}

/** When anyone last wrote the Secret. A restore or a migration writes it shortly before its resource comes. */
export function lastWritten({ metadata }: KubeObject): number {
  const managers: unknown[] = Array.isArray(metadata.managedFields) ? metadata.managedFields : [];
  const times = [
    metadata.creationTimestamp,
    ...managers.map((manager) => (isRecord(manager) ? manager.time : undefined)),
  ];
  return Math.max(...times.filter((time) => typeof time === 'string').map(Date.parse));
}

/** Any listing that fails is an error: a resource that cannot be seen may still exist. */
export async function findOrphans(client: Client, namespace: string): Promise<Orphan[]> {
  // Secrets come first. Listed after the resources, one that was made in between would seem to have none.
  const secrets = await list(client, 'Secret', namespace, { labelSelector: LABEL.ownerKind, metadataOnly: true });
  const [resources, pods] = await Promise.all([listResources(client, namespace), list(client, 'Pod', namespace)]);
  const existing = new Set(resources.map((resource) => keyOf(nameOf(resource))));
  const users = new Map<string, string>();
  const noteUser = ({ kind, metadata }: KubeObject, used: readonly ObjectName[]): void => {
    for (const name of used) users.set(keyOf(name), `${kind} ${quote(metadata.name)}`);
  };
  for (const resource of resources) noteUser(resource, secretsReadBy(resource));
  for (const pod of pods) noteUser(pod, secretsOfPod(pod));

  return secrets.flatMap((secret) => {
    const owner = ownerOf(secret);
    // A kind that this version does not know was not listed, so its resource may well exist.
    if (!owner || !isResourceKind(owner.kind) || existing.has(keyOf(owner))) return [];
    return [{ secret, owner, neededBy: users.get(keyOf(nameOf(secret))) }];
  });
}
