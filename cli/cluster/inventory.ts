import { isDue, isReady, type Resource, type Status } from '../../shared/api/status.ts';
import { messageOf } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { isRecord, keyOf, nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { parseAnnotations, requestedAnnotations, resourceOf } from '../../shared/pod/parse-annotations.ts';
import { describeProblem, quote } from '../../shared/problems.ts';
import { MemoryCache } from '../../webhook/cluster/cache.ts';
import { policySubjectOfKey } from '../../webhook/pods/plan.ts';
import { evaluatePolicies } from '../../webhook/policy/evaluate.ts';
import type { PolicySubject } from '../../webhook/policy/subject.ts';
import { policySubjectOf } from '../../webhook/resources/spec.ts';
import { warn, type Io } from '../io/io.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import type { Connection } from './connection.ts';
import { secretOf } from './dependencies.ts';
import { list, listResources, pathOf, isSecretSynced } from './requests.ts';

type PublicFacts = Pick<
  Status,
  'algorithm' | 'fingerprint' | 'revision' | 'secretName' | 'subject' | 'issuer' | 'notBefore' | 'notAfter'
>;

/** A resource, or a Pod that asks for keys. */
export interface InventoryItem extends ObjectName, PublicFacts {
  /** A resource's status, or a Pod's phase. */
  readonly status: string;
  readonly dependsOn: readonly ObjectName[];
  /** What someone should look at. */
  readonly findings: readonly string[];
}

interface Snapshot {
  readonly cache: MemoryCache;
  /** Undefined when the user may not list Secrets. */
  readonly secrets: ReadonlySet<string> | undefined;
  /** Empty when every namespace was listed. */
  readonly namespace: string;
  readonly now: Date;
}

function bareName({ kind, namespace, name }: ObjectName): ObjectName {
  return { kind, namespace, name };
}

async function policyFindings(usage: PolicySubject, namespace: string, { cache }: Snapshot): Promise<string[]> {
  const { problems, audit } = await evaluatePolicies(usage, namespace, cache);
  return [...problems.map(describeProblem), ...audit];
}

function* dependencyFindings(
  used: readonly (ObjectName & { revisionID?: string })[],
  snapshot: Snapshot,
): Generator<string> {
  for (const name of used) {
    if (snapshot.namespace && name.namespace !== snapshot.namespace) continue;
    const source = snapshot.cache.resource(name);
    const what = `${name.kind} ${quote(name.name)}`;
    // A renewal keeps the revision's number, and with it the key.
    const [made, current] = [name.revisionID, source?.status?.revisionID].map((id) => id?.split('-')[0]);
    if (!source) yield `${what} no longer exists.`;
    else if (made && current && made !== current) yield `Made from revision ${made} of ${what}, now at ${current}.`;
  }
}

function* stateFindings(resource: Resource, { secrets, now }: Snapshot): Generator<string> {
  const { status } = resource;
  if (status?.error) yield status.error;
  if (!isReady(status)) return;
  const secret = secretOf(resource);
  if (secret && secrets?.has(keyOf(secret)) === false) {
    yield `Its Secret ${quote(secret.name)} is missing. Restore it, or get a new result with "qubessec rotate".`;
  }
  if (!isSecretSynced(resource)) yield 'Its Secret has yet to follow a change. Run "qubessec sync".';
  if (status.notAfter !== undefined && Date.parse(status.notAfter) <= now.getTime()) {
    yield 'It has expired. Run "qubessec sync".';
  } else if (isDue(status, now)) yield 'It is due for renewal. Run "qubessec sync".';
}

async function resourceItem(resource: Resource, snapshot: Snapshot): Promise<InventoryItem> {
  const name = nameOf(resource);
  const { status = 'Unknown', dependsOn = [], waitingFor = [], ...facts } = resource.status ?? {};
  const { algorithm, fingerprint, revision, secretName, subject, issuer, notBefore, notAfter }: PublicFacts = facts;
  return {
    ...name,
    ...{ status, algorithm, fingerprint, revision, secretName, subject, issuer, notBefore, notAfter },
    dependsOn: [...dependsOn, ...waitingFor].map(bareName),
    findings: [
      ...stateFindings(resource, snapshot),
      ...dependencyFindings(dependsOn, snapshot),
      ...(await policyFindings(policySubjectOf(resource), name.namespace, snapshot)),
    ],
  };
}

async function podItems(pod: KubeObject, snapshot: Snapshot): Promise<InventoryItem[]> {
  const name = nameOf(pod);
  const { keys } = parseAnnotations(requestedAnnotations(pod.metadata.annotations), name.namespace);
  if (keys.length === 0) return [];
  const dependsOn = keys.flatMap((key) => resourceOf(key) ?? []);
  const findings = [...dependencyFindings(dependsOn, snapshot)];
  for (const key of keys) {
    const source = resourceOf(key);
    const resource = source && snapshot.cache.resource(source);
    const found = resource?.status && {
      algorithm: resource.status.algorithm ?? '',
      resource: { ...resource, status: resource.status },
    };
    findings.push(...(await policyFindings(policySubjectOfKey(key, found, name.namespace), name.namespace, snapshot)));
  }
  return [{ ...name, status: isRecord(pod.status) ? String(pod.status.phase) : 'Unknown', dependsOn, findings }];
}

/** Policies select namespaces by label, so they can be evaluated only if the namespaces can be read too. */
async function listPolicies({ client, namespace }: Connection): Promise<KubeObject[]> {
  const policies = await list(client, 'QuantumPolicy', '');
  if (policies.length === 0) return [];
  if (!namespace) return [...policies, ...(await list(client, 'Namespace', ''))];
  const own = await client.find(pathOf({ kind: 'Namespace', namespace: '', name: namespace }));
  return own ? [...policies, own as KubeObject] : [];
}

/** Every resource and annotated Pod in view, each after what it depends on. No key is fetched. */
export async function takeInventory(connection: Connection, io: Io): Promise<InventoryItem[]> {
  const { client, namespace } = connection;
  const ifAllowed = (what: string, listing: Promise<KubeObject[]>): Promise<KubeObject[] | undefined> =>
    listing.catch((error: unknown) => {
      if (!hasStatus(error, 403)) throw error;
      warn(io, `${what} are not shown: ${messageOf(error)}`);
      return undefined;
    });
  const resources = await listResources(client, namespace);
  const [secrets, pods = [], policies = []] = await Promise.all([
    ifAllowed('Missing Secrets', list(client, 'Secret', namespace, { metadataOnly: true })),
    ifAllowed('Pods', list(client, 'Pod', namespace)),
    ifAllowed('Policy findings', listPolicies(connection)),
  ]);
  const cache = new MemoryCache();
  for (const object of [...resources, ...policies]) cache.put(object);
  const snapshot = { cache, namespace, now: io.now(), secrets: secrets && new Set(secrets.map(nameOf).map(keyOf)) };
  const ordered = inDependencyOrder(resources, (resource) => resource);
  return [
    ...(await Promise.all(ordered.map((resource) => resourceItem(resource, snapshot)))),
    ...(await Promise.all(pods.map((pod) => podItems(pod, snapshot)))).flat(),
  ];
}
