/* What the cluster holds, as far as the user may read it. No key is fetched: of a Secret it has only the metadata. */
import { isResourceKind } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { isRecord, keyOf, nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { MemoryCache } from '../../webhook/cluster/cache.ts';
import { readPolicy, type PolicySource } from '../../webhook/policy/policy.ts';
import { isMadeFor, readLedger, type Revision } from '../../webhook/secrets/ledger.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import { dependenciesOf, secretOf } from './dependencies.ts';
import { UNREADABLE, type Reader } from './reader.ts';
import { asksForKeys, CONSUMER_KINDS, consumersIn, resourcesNamedBy, type Consumer } from './workloads.ts';

/** Undefined if the object does not exist. */
type Found<Value> = Value | typeof UNREADABLE | undefined;

const NAME_LABEL = 'kubernetes.io/metadata.name';

export interface Snapshot {
  /** The resources in view, each after what it is made from. */
  readonly resources: readonly Resource[];
  /** The workloads and Pods in view that ask for keys. */
  readonly consumers: readonly Consumer[];
  readonly policies: PolicySource;
  readonly now: Date;
  /** One that is in view, or that something in view refers to. */
  resource(name: ObjectName): Found<Resource>;
  secret(name: ObjectName): Found<KubeObject>;
}

/** A namespace's name is the one label that is known without reading it. */
function needsLabels(policy: KubeObject): boolean {
  const { matchLabels = {}, matchExpressions = [] } = readPolicy(policy).spec.namespaceSelector ?? {};
  return [...Object.keys(matchLabels), ...matchExpressions.map(({ key }) => key)].some((key) => key !== NAME_LABEL);
}

async function readPolicies(reader: Reader, namespace: string): Promise<PolicySource> {
  const policies = (await reader.list('QuantumPolicy', '')) ?? [];
  let namespaces: KubeObject[] | undefined = [];
  if (policies.some(needsLabels) && namespace) {
    const own = await reader.get({ kind: 'Namespace', namespace: '', name: namespace });
    namespaces = own === UNREADABLE ? undefined : [own ?? []].flat();
  } else if (policies.some(needsLabels)) namespaces = await reader.list('Namespace', '');

  const cache = new MemoryCache();
  for (const object of namespaces ?? []) cache.put(object);
  for (const policy of policies) {
    if (namespaces || !needsLabels(policy)) cache.put(policy);
    else reader.skip(`QuantumPolicy ${nameOf(policy).name}`, 'Its selector needs the labels of namespaces.');
  }
  return cache;
}

/** An empty `namespace` means the whole cluster. */
export async function takeSnapshot(reader: Reader, namespace: string, now: Date): Promise<Snapshot> {
  const byKind = await reader.resourcesByKind(namespace);
  // Secrets come second. Listed before the resources, one that was made in between would seem to be missing.
  const [secrets, policies, ...lists] = await Promise.all([
    reader.list('Secret', namespace, { metadataOnly: true }),
    readPolicies(reader, namespace),
    ...CONSUMER_KINDS.map((kind) => reader.list(kind, namespace)),
  ]);
  const resources = inDependencyOrder([...byKind.values()].flat(), (resource) => resource);
  const consumers = consumersIn(lists.flatMap((objects) => objects ?? [])).filter(asksForKeys);

  const objects = new Map<string, Found<KubeObject>>();
  for (const object of [...resources, ...(secrets ?? [])]) objects.set(keyOf(nameOf(object)), object);
  const isInView = (name: ObjectName): boolean => !namespace || name.namespace === namespace;
  const find = (name: ObjectName): Found<KubeObject> => {
    const wasListed = isInView(name) && (name.kind === 'Secret' ? secrets !== undefined : byKind.has(name.kind));
    return wasListed || objects.has(keyOf(name)) ? objects.get(keyOf(name)) : UNREADABLE;
  };

  // What is referred to in other namespaces is read one by one.
  const referred = [...resources.flatMap(dependenciesOf), ...consumers.flatMap(resourcesNamedBy)];
  const outside = new Map(referred.filter((name) => !isInView(name)).map((name) => [keyOf(name), name]));
  for (const [key, name] of outside) {
    const found = isResourceKind(name.kind) ? await reader.get(name) : UNREADABLE;
    objects.set(key, found);
    const secret = isRecord(found) ? secretOf(found as Resource) : undefined;
    if (secret) objects.set(keyOf(secret), await reader.get(secret));
  }
  return { resources, consumers, policies, now, resource: (name) => find(name) as Found<Resource>, secret: find };
}

export function oldestRevisionOf({ spec }: Resource): number {
  return isRecord(spec) && typeof spec.oldestRevision === 'number' ? spec.oldestRevision : 1;
}

/** The revisions that a resource's Secret holds and that are not retired. Undefined if that cannot be known. */
export function revisionsOf(resource: Resource, snapshot: Snapshot): Revision[] | undefined {
  const name = secretOf(resource);
  const secret = name && snapshot.secret(name);
  if (!name || secret === UNREADABLE) return undefined;
  if (!secret || !isMadeFor(secret, nameOf(resource))) return [];
  return readLedger(secret)?.ledger.revisions.filter(({ number }) => number >= oldestRevisionOf(resource));
}

/** Whether a key pair is known to lack the private key for a recipient, which begins with that key's fingerprint. */
export function lacksRecipient(keyPair: Resource, recipient: string, snapshot: Snapshot): boolean {
  return revisionsOf(keyPair, snapshot)?.every(({ fingerprint }) => !recipient.startsWith(fingerprint)) ?? false;
}

/** Whether a resource is known to have lost or retired a revision. */
export function lacksRevision(resource: Resource, revision: number, snapshot: Snapshot): boolean {
  if (revision < oldestRevisionOf(resource)) return true;
  return revisionsOf(resource, snapshot)?.every(({ number }) => number !== revision) ?? false;
}
