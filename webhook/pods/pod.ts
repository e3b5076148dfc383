// The parts of a Pod that injection reads or writes. All other fields are carried along untouched.
import { type KubeObject, isRecord } from '../../shared/kubernetes/objects.ts';
import { SIDECAR_NAME, ENV } from '../../shared/pod/layout.ts';

export interface Variable {
  name: string;
  value?: string;
  valueFrom?: unknown;
}

export interface Mount {
  name: string;
  mountPath: string;
  readOnly?: boolean;
  subPath?: string;
}

export type Amounts = Record<string, string | undefined>;

export interface Resources {
  requests?: Amounts;
  limits?: Amounts;
}

export interface Identity {
  runAsUser?: number | undefined;
  runAsGroup?: number | undefined;
}

interface Exec {
  exec?: { command: string[] };
}

export interface Container {
  name: string;
  command?: string[];
  args?: string[];
  restartPolicy?: string;
  env?: Variable[];
  volumeMounts?: Mount[];
  resources?: Resources;
  securityContext?: Identity & Record<string, unknown>;
  lifecycle?: { postStart?: Exec };
  startupProbe?: Exec & Record<string, unknown>;
  [other: string]: unknown;
}

export interface Volume {
  name: string;
  emptyDir?: { medium?: string; sizeLimit?: string };
  secret?: { secretName: string; defaultMode?: number; items?: { key: string; path: string }[] };
  projected?: unknown;
}

export interface PodSpec {
  containers: Container[];
  initContainers?: Container[];
  volumes?: Volume[];
  imagePullSecrets?: { name: string }[];
  serviceAccountName?: string;
  serviceAccount?: string;
  securityContext?: Identity & { fsGroup?: number; supplementalGroups?: number[]; seccompProfile?: unknown };
  resources?: Resources;
  shareProcessNamespace?: boolean;
  hostPID?: boolean;
  os?: { name?: string };
  nodeSelector?: Record<string, string>;
}

export interface Pod extends KubeObject {
  spec: PodSpec;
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

/** Every container but the sidecar, with the init containers last. */
export function appContainers(spec: PodSpec): Container[] {
  return [...spec.containers, ...(spec.initContainers ?? []).filter(({ name }) => name !== SIDECAR_NAME)];
}

export function containerField(spec: PodSpec, container: Container): string {
  return `spec.${spec.containers.includes(container) ? 'containers' : 'initContainers'}[${container.name}]`;
}

export function variableOf(container: Container | undefined, name: string): string | undefined {
  // Of two entries with one name, the kubelet uses the last.
  return container?.env?.findLast((variable) => variable.name === name)?.value;
}

export function accountOf({ serviceAccountName, serviceAccount }: PodSpec): string {
  return [serviceAccountName, serviceAccount].find((name) => typeof name === 'string' && name !== '') ?? 'default';
}

/** The plan of an injected Pod, as its sidecar gets it. */
export function planTextOf(spec: PodSpec): string | undefined {
  return variableOf(sidecarOf(spec), ENV.plan);
}
