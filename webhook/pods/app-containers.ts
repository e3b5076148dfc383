// The app's containers: which of them get the keys, and the mount and environment variable that they get.
import { posix } from 'node:path';
import { PREFIX } from '../../shared/api/group.ts';
import type { AnnotationOptions } from '../../shared/pod/annotations.ts';
import { SOCKET_NAME } from '../../shared/pod/layout.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import { appContainers, containerField, envValueOf, type Container, type PodSpec, type VolumeMount } from './pod.ts';
import { KEYS_VOLUME, isOurVolume } from './volumes.ts';

const KEYS_DIR_ENV = 'QUBESSEC_DIR';
/** What `sockaddr_un` holds on Linux, less the closing zero. */
const MAX_SOCKET_PATH_BYTES = 107;

export function selectContainers(
  spec: PodSpec,
  wanted: AnnotationOptions['containers'],
  findings: Findings,
): Container[] {
  const all = appContainers(spec);
  if (!wanted) return all;
  const names = all.map(({ name }) => name);
  const unknown = wanted.value.filter((name) => !names.includes(name));
  if (unknown.length > 0) {
    const message = `The Pod has no container named ${quote(unknown.join(','))}. Choose among ${quote(names.join(','))}.`;
    findings.refuse(wanted.field, message);
  }
  return all.filter(({ name }) => wanted.value.includes(name));
}

/** A path normalised for comparison, with a final slash. In most images /var/run is a link to /run. */
function realFolder(path: string): string {
  // Normalising is slow, so it is skipped for a path that is already plain.
  const folder = /^(\/[\w-][\w.-]*)+$/.test(path) ? `${path}/` : posix.normalize(`/${path}/`);
  return folder.startsWith('/var/run/') ? folder.slice('/var'.length) : folder;
}

export function checkMountPath(
  spec: PodSpec,
  selectedContainers: readonly Container[],
  path: string,
  findings: Findings,
): void {
  const ours = realFolder(path);
  for (const container of selectedContainers) {
    // Our mount is read-only, so a mount point beneath it could not be made either.
    const taken = container.volumeMounts?.find(
      ({ name, mountPath }) => !isOurVolume(name) && realFolder(mountPath).startsWith(ours),
    );
    if (!taken) continue;
    findings.refuse(
      `${containerField(spec, container)}.volumeMounts`,
      `Volume ${quote(taken.name)} is mounted at ${quote(taken.mountPath)}, so the keys cannot go at ${quote(path)}. Set ${PREFIX}mount-path to another path.`,
    );
  }
}

export function checkSocketPath(path: AnnotationOptions['mount-path'], findings: Findings): void {
  if (path && `${path.value}/${SOCKET_NAME}`.length > MAX_SOCKET_PATH_BYTES) {
    const message = `The socket's path is over ${MAX_SOCKET_PATH_BYTES} bytes, too long to connect to. Shorten it, or connect from inside the folder.`;
    findings.warn(path.field, message);
  }
}

/** The container as it was before any injection. */
export function withoutKeys(container: Container): Container {
  if (!container.volumeMounts?.some(({ name }) => name === KEYS_VOLUME)) return container;
  return {
    ...container,
    volumeMounts: container.volumeMounts.filter(({ name }) => name !== KEYS_VOLUME),
    env: (container.env ?? []).filter(({ name }) => name !== KEYS_DIR_ENV),
  };
}

export function withKeys(container: Container, mountPath: string): Container {
  const isRight = (mount: VolumeMount): boolean =>
    mount.mountPath === mountPath && mount.readOnly === true && !mount.subPath;
  const hasEnv = envValueOf(container, KEYS_DIR_ENV) !== undefined;
  if (hasEnv && container.volumeMounts?.some((mount) => mount.name === KEYS_VOLUME && isRight(mount))) {
    return container;
  }
  const plain = withoutKeys(container);
  const env = plain.env ?? [];
  return {
    ...plain,
    volumeMounts: [...(plain.volumeMounts ?? []), { name: KEYS_VOLUME, mountPath, readOnly: true }],
    // First, so that the container's own variables can refer to it.
    env: env.some(({ name }) => name === KEYS_DIR_ENV) ? env : [{ name: KEYS_DIR_ENV, value: mountPath }, ...env],
  };
}
