/* Pods, and the workloads that make them: which keys and Secrets each of them asks for. */
import { isRecord, nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import {
  parseAnnotations,
  requestedAnnotations,
  resourceOf,
  type KeyRequest,
} from '../../shared/pod/parse-annotations.ts';
import type { Problem } from '../../shared/problems.ts';
import type { PodTemplate } from '../../webhook/pods/pod.ts';
import { isPod } from '../../webhook/pods/pod.ts';
import { templateOf, WORKLOAD_KINDS } from '../../webhook/pods/workload.ts';

/** A ReplicaSet counts on its own when it is not a Deployment's, as with an Argo Rollout. */
export const CONSUMER_KINDS: readonly string[] = [...WORKLOAD_KINDS, 'ReplicaSet', 'Pod'];

/** A Pod or a workload. */
export interface Consumer {
  readonly name: ObjectName;
  readonly object: KubeObject;
  readonly template: PodTemplate;
  readonly keys: readonly KeyRequest[];
  /** What is wrong with its annotations. */
  readonly problems: readonly Problem[];
}

/** The fields under which a spec names a Secret, as `{ name }` or `{ secretName }`, or a list of those. */
const SECRET_FIELD = /^(secrets?|secretRef|secretKeyRef|imagePullSecrets|nodePublishSecretRef|azureFile|tls)$/;

export function controllerOf(object: KubeObject): ObjectName | undefined {
  const owner = object.metadata.ownerReferences?.find(({ controller }) => controller);
  return owner && { ...nameOf(object), kind: owner.kind, name: owner.name };
}

/** The workload that a Pod is a replica of. A Deployment's ReplicaSets are named after it and the template's hash. */
export function workloadOf(pod: KubeObject): ObjectName | undefined {
  const controller = controllerOf(pod);
  const suffix = `-${pod.metadata.labels?.['pod-template-hash'] ?? ''}`;
  if (controller?.kind !== 'ReplicaSet' || !controller.name.endsWith(suffix)) return controller;
  return { ...controller, kind: 'Deployment', name: controller.name.slice(0, -suffix.length) };
}

function podTemplateOf(object: KubeObject): PodTemplate | undefined {
  if (object.kind === 'Pod') return isPod(object) ? object : undefined;
  const parent = controllerOf(object)?.kind;
  if (object.kind !== 'ReplicaSet') return parent === 'CronJob' ? undefined : templateOf(object)?.template;
  // A controller keeps its earlier ReplicaSets, with no replicas, as history.
  const isHistory = parent !== undefined && isRecord(object.spec) && object.spec.replicas === 0;
  return parent === 'Deployment' || isHistory ? undefined : templateOf({ ...object, kind: 'Deployment' })?.template;
}

/** Leaves out the Jobs of a CronJob and the ReplicaSets of a Deployment, whose owners stand for them. */
export function consumersIn(objects: readonly KubeObject[]): Consumer[] {
  return objects.flatMap((object) => {
    const template = podTemplateOf(object);
    if (!template) return [];
    const name = nameOf(object);
    const annotations = requestedAnnotations(template.metadata?.annotations);
    const { keys, problems } =
      Object.keys(annotations).length > 0 ? parseAnnotations(annotations, name.namespace) : { keys: [], problems: [] };
    return [{ name, object, template, keys, problems }];
  });
}

export function asksForKeys({ keys, problems }: Consumer): boolean {
  return keys.length > 0 || problems.length > 0;
}

export function conditionOf({ status }: KubeObject, type: string): Record<string, unknown> | undefined {
  const conditions: unknown[] = isRecord(status) && Array.isArray(status.conditions) ? status.conditions : [];
  return conditions.filter(isRecord).find((condition) => condition.type === type && condition.status === 'True');
}

export function phaseOf({ status }: KubeObject): string {
  return isRecord(status) && typeof status.phase === 'string' ? status.phase : 'Unknown';
}

/** Whether it will never need a key again. */
export function isFinished({ object }: Consumer): boolean {
  if (object.metadata.deletionTimestamp) return true;
  if (object.kind === 'Job') return (conditionOf(object, 'Complete') ?? conditionOf(object, 'Failed')) !== undefined;
  return ['Succeeded', 'Failed'].includes(phaseOf(object));
}

/** The encapsulation that a key's `ciphertext` option names, with the revision if it names one. */
export function ciphertextOf({ options }: KeyRequest): (ObjectName & { readonly revision?: number }) | undefined {
  return options.ciphertext && { kind: 'QuantumEncapsulateSecret', ...options.ciphertext.value };
}

/** The resources that its annotations name. */
export function resourcesNamedBy({ keys }: Consumer): ObjectName[] {
  const named = keys.flatMap((key) => [resourceOf(key) ?? [], ciphertextOf(key) ?? []].flat());
  return named.map(({ kind, namespace, name }) => ({ kind, namespace, name }));
}

function secretNamesIn(value: unknown, field = ''): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => secretNamesIn(item, field));
  if (!isRecord(value)) return [];
  if (SECRET_FIELD.test(field)) return [value.secretName ?? value.name];
  return Object.entries(value).flatMap(([name, part]) => secretNamesIn(part, name));
}

/** The Secrets that a Pod, a workload, an Ingress or a ServiceAccount names. */
export function secretsNamedBy(object: KubeObject): ObjectName[] {
  const { metadata, status, ...content } = object;
  const names = secretNamesIn(content).filter((name) => typeof name === 'string');
  return names.map((name) => ({ ...nameOf(object), kind: 'Secret', name }));
}
