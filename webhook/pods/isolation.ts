// What a Pod must be like for its sidecar to run and to keep its keys to itself.
import { SIDECAR_NAME } from '../../shared/pod/layout.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import { type PodSpec, appContainers, containerField } from './pod.ts';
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
  const volumes = wasInjected ? [] : (spec.volumes ?? []);
  return [
    ...containers.filter(({ name }) => name === SIDECAR_NAME).map((container) => containerField(spec, container)),
    ...volumes.filter(({ name }) => isOurVolume(name)).map(({ name }) => `spec.volumes[${name}]`),
  ].map((field) => ({ field, message: 'This name is reserved for what qubessec adds to the Pod. Choose another.' }));
}
