// Checks that the sidecar can run in a Pod, and that the app cannot reach the private keys that the sidecar holds.
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { SIDECAR_NAME } from '../../shared/pod/layout.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import { appContainers, containerField, type Container, type PodSpec, type Volume } from './pod.ts';
import { KEYS_VOLUME, isOurVolume, isPrivateVolume } from './volumes.ts';

const REMEDIES = {
  shareProcessNamespace: 'Remove it; for kubectl debug, add --share-processes=false.',
  hostPID: 'Remove it.',
};

export function platformProblems({ os, nodeSelector }: PodSpec): Problem[] {
  const message =
    'The Pod is for "windows", and the sidecar runs only on Linux. Mount the Secret of a resource instead.';
  if (os?.name === 'windows') return [{ field: 'spec.os.name', message }];
  return nodeSelector?.['kubernetes.io/os'] === 'windows' ? [{ field: 'spec.nodeSelector', message }] : [];
}

/** For a Pod whose sidecar holds a private key that the app must not get. */
export function processProblems(spec: PodSpec): Problem[] {
  return (['shareProcessNamespace', 'hostPID'] as const)
    .filter((name) => spec[name])
    .map((name) => ({
      field: `spec.${name}`,
      message: `With this, the app could read the sidecar's private key through /proc. ${REMEDIES[name]}`,
    }));
}

export function privateMountProblems(spec: PodSpec): Problem[] {
  return appContainers(spec).flatMap((container) =>
    (container.volumeMounts ?? [])
      .filter(({ name }) => isPrivateVolume(name))
      .map(({ name }) => ({
        field: `${containerField(spec, container)}.volumeMounts`,
        message: `Volume ${quote(name)} is for the sidecar alone. Remove the mount.`,
      })),
  );
}

/** The sidecar resumes from the tmpfs, so it must be the only one to write there. */
export function writableKeysProblems(spec: PodSpec): Problem[] {
  return appContainers(spec)
    .filter(({ volumeMounts }) => volumeMounts?.some(({ name, readOnly }) => name === KEYS_VOLUME && !readOnly))
    .map((container) => ({
      field: `${containerField(spec, container)}.volumeMounts`,
      message: `Only the sidecar may write to volume ${quote(KEYS_VOLUME)}. Set readOnly on the mount.`,
    }));
}

/** In a Pod that was injected before, the volumes and the init container with our names are ours to replace. */
export function reservedNameProblems(spec: PodSpec, wasInjected: boolean): Problem[] {
  const containers = wasInjected ? spec.containers : [...spec.containers, ...(spec.initContainers ?? [])];
  // A workload whose template mounts the keys must declare their volume too, or the API server refuses it.
  const isPlaceholder = ({ name, emptyDir }: Volume): boolean => name === KEYS_VOLUME && emptyDir?.medium === 'Memory';
  const volumes = wasInjected ? [] : (spec.volumes ?? []).filter((volume) => !isPlaceholder(volume));
  return [
    ...containers.filter(({ name }) => name === SIDECAR_NAME).map((container) => containerField(spec, container)),
    ...volumes.filter(({ name }) => isOurVolume(name)).map(({ name }) => `spec.volumes[${name}]`),
  ].map((field) => ({ field, message: 'This name is reserved for what qubessec adds to the Pod. Choose another.' }));
}

/**
 * One way in which a container reads a Secret. Without `keys` it reads them all. `isPodSpec` does not check these
 * fields, so they are read as unknown.
 */
interface SecretUse {
  readonly field: string;
  readonly secret: unknown;
  readonly keys?: readonly unknown[];
}

function fieldOf(value: unknown, name: string): unknown {
  return isRecord(value) ? value[name] : undefined;
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function projection(source: unknown, nameField: string): SecretUse {
  const keys = listOf(fieldOf(source, 'items')).map((item) => fieldOf(item, 'key'));
  return { field: 'volumeMounts', secret: fieldOf(source, nameField), ...(keys.length > 0 && { keys }) };
}

function usesOf({ env, envFrom, volumeMounts }: Container, { volumes }: PodSpec): SecretUse[] {
  const mounted = (volumes ?? []).filter(
    ({ name }) => !isOurVolume(name) && volumeMounts?.some((mount) => mount.name === name),
  );
  const sources = mounted.flatMap(({ projected }) => listOf(fieldOf(projected, 'sources')));
  const references = (env ?? []).map(({ valueFrom }) => fieldOf(valueFrom, 'secretKeyRef'));
  return [
    ...mounted.map(({ secret }) => projection(secret, 'secretName')),
    ...sources.map((source) => projection(fieldOf(source, 'secret'), 'name')),
    ...references.map((one) => ({ field: 'env', secret: fieldOf(one, 'name'), keys: [fieldOf(one, 'key')] })),
    ...listOf(envFrom).map((all) => ({ field: 'envFrom', secret: fieldOf(fieldOf(all, 'secretRef'), 'name') })),
  ];
}

/** Finds app containers that mount, or take variables from, a Secret whose private key is for the sidecar alone. */
export function secretUseProblems(spec: PodSpec, secrets: readonly unknown[]): Problem[] {
  if (secrets.length === 0) return [];
  return appContainers(spec).flatMap((container) =>
    usesOf(container, spec)
      .filter(({ secret, keys }) => secrets.includes(secret) && !keys?.every((key) => key === 'public_key'))
      .map(({ field, secret }) => ({
        field: `${containerField(spec, container)}.${field}`,
        message: `Secret ${quote(secret)} holds the private key that the sidecar keeps from the app. Remove this, or take only its key "public_key".`,
      })),
  );
}
