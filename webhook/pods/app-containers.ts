// The app's containers: which of them get the keys, and the mount and environment variable that they get.
import { posix } from 'node:path';
import { PREFIX } from '../../shared/api/group.ts';
import type { AnnotationOptions } from '../../shared/pod/annotations.ts';
import { SOCKET_NAME } from '../../shared/pod/layout.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import {
  appContainers,
  containerField,
  envValueOf,
  ownInitContainers,
  type Container,
  type PodSpec,
  type VolumeMount,
} from './pod.ts';
import { KEYS_VOLUME, isPrivateVolume } from './volumes.ts';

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
  const folder = posix.normalize(`/${path}/`);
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
      (mount) =>
        !isPrivateVolume(mount.name) &&
        !isInjected(mount, container, path) &&
        realFolder(mount.mountPath).startsWith(ours),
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

function subPathOf({ subPath, subPathExpr }: VolumeMount): string | undefined {
  return [subPath, subPathExpr].find((path) => typeof path === 'string' && path !== '');
}

/** Whether injection made this mount, now or for an earlier `mount-path`. Any other mount of the keys is the user's. */
function isInjected(mount: VolumeMount, container: Container, mountPath: string): boolean {
  const paths = [mountPath, envValueOf(container, KEYS_DIR_ENV)];
  return mount.name === KEYS_VOLUME && subPathOf(mount) === undefined && paths.includes(mount.mountPath);
}

/** Whether the container's own manifest shows that it reads the keys. */
export function refersToKeys(container: Container, mountPath: string): boolean {
  const { command, args, env, volumeMounts } = container;
  if (volumeMounts?.some((mount) => mount.name === KEYS_VOLUME && !isInjected(mount, container, mountPath)))
    return true;
  const text = JSON.stringify([command, args, env?.filter(({ name }) => name !== KEYS_DIR_ENV)]);
  return text.includes(KEYS_DIR_ENV) || text.includes(`${mountPath}/`);
}

function subPathWarning(subPath: string, folders: readonly string[]): string | undefined {
  const [first = '', ...rest] = posix.normalize(subPath).split('/').filter(Boolean);
  const isFolder = folders.includes(first);
  if (first === SOCKET_NAME || (isFolder && rest.length > 0 && rest[0] !== 'peers')) {
    return `A mount of the single file ${quote(subPath)} is not updated when the sidecar replaces that file. Mount its folder instead.`;
  }
  if (isFolder || first === '.' || first.includes('$(')) return undefined;
  return `The subPath ${quote(subPath)} will be empty. The Pod's folders are ${quote(folders.join(','))}.`;
}

/** Checks the mounts of the keys that the user wrote. The first `position` init containers start before the sidecar. */
export function checkOwnMounts(spec: PodSpec, steps: readonly Step[], position: number, findings: Findings): void {
  const folders = steps.map(({ folder }) => folder);
  const early = ownInitContainers(spec).slice(0, position);
  for (const container of appContainers(spec)) {
    for (const mount of container.volumeMounts?.filter(({ name }) => name === KEYS_VOLUME) ?? []) {
      const field = `${containerField(spec, container)}.volumeMounts`;
      if (!mount.readOnly) {
        findings.warn(field, `Only the sidecar may write to the keys, so ${quote(mount.mountPath)} is made read-only.`);
      }
      const subPath = subPathOf(mount);
      if (subPath === undefined) continue;
      const warning = subPathWarning(subPath, folders);
      if (warning) findings.warn(field, warning);
      // The kubelet would create the missing folder as root, where the sidecar cannot write.
      if (early.includes(container)) {
        findings.refuse(
          field,
          `It starts before the sidecar has made ${quote(subPath)}. Remove the subPath, or move this container further down.`,
        );
      }
    }
  }
}

function readOnlyIfKeys(mount: VolumeMount): VolumeMount {
  return mount.name === KEYS_VOLUME && !mount.readOnly ? { ...mount, readOnly: true } : mount;
}

/** The container as it was before any injection. The user's own mounts of the keys stay, and are read-only. */
export function withoutKeys(container: Container, mountPath: string): Container {
  const mounts = container.volumeMounts;
  if (!mounts?.some(({ name }) => name === KEYS_VOLUME)) return container;
  const own = mounts.filter((mount) => !isInjected(mount, container, mountPath));
  return {
    ...container,
    volumeMounts: own.map(readOnlyIfKeys),
    ...(own.length < mounts.length && { env: (container.env ?? []).filter(({ name }) => name !== KEYS_DIR_ENV) }),
  };
}

export function withKeys(container: Container, mountPath: string): Container {
  const mounts = container.volumeMounts?.filter(({ name }) => name === KEYS_VOLUME) ?? [];
  const hasEnv = envValueOf(container, KEYS_DIR_ENV) !== undefined;
  if (hasEnv && mounts.some((mount) => mount.mountPath === mountPath) && mounts.every(({ readOnly }) => readOnly)) {
    return container;
  }
  const plain = withoutKeys(container, mountPath);
  const env = plain.env ?? [];
  return {
    ...plain,
    volumeMounts: [...(plain.volumeMounts ?? []), { name: KEYS_VOLUME, mountPath, readOnly: true }],
    // First, so that the container's own variables can refer to it.
    env: env.some(({ name }) => name === KEYS_DIR_ENV) ? env : [{ name: KEYS_DIR_ENV, value: mountPath }, ...env],
  };
}
