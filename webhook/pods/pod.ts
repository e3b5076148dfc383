// Reading a Pod: its types, a check of the parts that injection uses, and accessors for them.
import type { V1Container } from '@kubernetes/client-node/dist/gen/models/V1Container.js';
import type { V1EnvVar } from '@kubernetes/client-node/dist/gen/models/V1EnvVar.js';
import type { V1PodSpec } from '@kubernetes/client-node/dist/gen/models/V1PodSpec.js';
import type { V1ResourceRequirements } from '@kubernetes/client-node/dist/gen/models/V1ResourceRequirements.js';
import type { V1Volume } from '@kubernetes/client-node/dist/gen/models/V1Volume.js';
import type { V1VolumeMount } from '@kubernetes/client-node/dist/gen/models/V1VolumeMount.js';
import { type KubeObject, type Metadata, type Wire, isRecord } from '../../shared/kubernetes/objects.ts';
import { SIDECAR_NAME, ENV } from '../../shared/pod/layout.ts';

// client-node's models are classes. These are the same fields as plain JSON.
export type Container = Wire<V1Container>;
export type EnvVar = Wire<V1EnvVar>;
export type PodSpec = Wire<V1PodSpec>;
export type ResourceRequirements = Wire<V1ResourceRequirements>;
export type Volume = Wire<V1Volume>;
export type VolumeMount = Wire<V1VolumeMount>;

export interface Pod extends KubeObject {
  spec: PodSpec;
}

/** A Pod, or a workload's template for one. */
export interface PodTemplate {
  readonly metadata?: Metadata | undefined;
  readonly spec: PodSpec;
}

function isListOf(list: unknown, isItem: (item: Record<string, unknown>) => boolean): boolean {
  const items = list ?? [];
  return Array.isArray(items) && items.every((item) => isRecord(item) && isItem(item));
}

function isNamed({ name }: Record<string, unknown>): boolean {
  return typeof name === 'string';
}

function isContainer(container: Record<string, unknown>): boolean {
  const isMount = (mount: Record<string, unknown>): boolean => isNamed(mount) && typeof mount.mountPath === 'string';
  return isNamed(container) && isListOf(container.env, isNamed) && isListOf(container.volumeMounts, isMount);
}

function isVolume(volume: Record<string, unknown>): boolean {
  return isNamed(volume) && (!isRecord(volume.secret) || isListOf(volume.secret.items, () => true));
}

/** The API server sends only well-formed Pods, but a manifest that is admitted offline can hold anything. */
export function isPodSpec(spec: unknown): spec is PodSpec {
  return (
    isRecord(spec) &&
    Array.isArray(spec.containers) &&
    isListOf(spec.containers, isContainer) &&
    isListOf(spec.initContainers, isContainer) &&
    isListOf(spec.volumes, isVolume) &&
    isListOf(spec.imagePullSecrets, isNamed)
  );
}

export function isPod(object: KubeObject): object is Pod {
  return isPodSpec(object.spec);
}

export function sidecarOf(spec: PodSpec): Container | undefined {
  return spec.initContainers?.find(({ name }) => name === SIDECAR_NAME);
}

export function ownInitContainers(spec: PodSpec): Container[] {
  return (spec.initContainers ?? []).filter(({ name }) => name !== SIDECAR_NAME);
}

/** Every container but the sidecar, with the init containers last. */
export function appContainers(spec: PodSpec): Container[] {
  return [...spec.containers, ...ownInitContainers(spec)];
}

export function containerField(spec: PodSpec, container: Container): string {
  return `spec.${spec.containers.includes(container) ? 'containers' : 'initContainers'}[${container.name}]`;
}

export function envValueOf(container: Container | undefined, name: string): string | undefined {
  // Of two entries with one name, the kubelet uses the last.
  return container?.env?.findLast((envVar) => envVar.name === name)?.value;
}

export function serviceAccountNameOf({ serviceAccountName, serviceAccount }: PodSpec): string {
  return [serviceAccountName, serviceAccount].find((name) => typeof name === 'string' && name !== '') ?? 'default';
}

/** The plan of an injected Pod, as its sidecar gets it. */
export function planTextOf(spec: PodSpec): string | undefined {
  return envValueOf(sidecarOf(spec), ENV.plan);
}
