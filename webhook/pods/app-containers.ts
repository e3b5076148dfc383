// The containers that get the keys.
import { posix } from 'node:path';
import { PREFIX } from '../../shared/api/group.ts';
import type { Options } from '../../shared/pod/annotations.ts';
import { SOCKET_NAME } from '../../shared/pod/layout.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from './context.ts';
import { type Container, type Mount, type PodSpec, appContainers, containerField, variableOf } from './pod.ts';
import { KEYS_VOLUME, isOurVolume } from './volumes.ts';

const FOLDER_VARIABLE = 'QUBESSEC_DIR';
/** What `sockaddr_un` holds on Linux, less the closing zero. */
const MAX_SOCKET_PATH = 107;

export function chooseReceivers(spec: PodSpec, { containers: wanted }: Options, { problems }: Findings): Container[] {
  const all = appContainers(spec);
  if (!wanted) return all;
  const names = all.map(({ name }) => name);
  const unknown = wanted.value.filter((name) => !names.includes(name));
  if (unknown.length > 0) {
    const message = `The Pod has no container named ${quote(unknown.join(','))}. Choose among ${quote(names.join(','))}.`;
    problems.push({ field: wanted.field, message });
  }
  return all.filter(({ name }) => wanted.value.includes(name));
}

/** Ends in a slash. In most images /var/run is a link to /run. */
function realFolder(path: string): string {
  // Few paths need it, and normalising one is slow.
  const folder = /^(\/[\w-][\w.-]*)+$/.test(path) ? `${path}/` : posix.normalize(`/${path}/`);
  return folder.startsWith('/var/run/') ? folder.slice('/var'.length) : folder;
}

export function checkMountPath(spec: PodSpec, receivers: readonly Container[], path: string, findings: Findings): void {
  const ours = realFolder(path);
  for (const container of receivers) {
    // Ours is read-only, so a mount point beneath it could not be made either.
    const taken = container.volumeMounts?.find(
      ({ name, mountPath }) => !isOurVolume(name) && realFolder(mountPath).startsWith(ours),
    );
    if (!taken) continue;
    findings.problems.push({
      field: `${containerField(spec, container)}.volumeMounts`,
      message: `Volume ${quote(taken.name)} is mounted at ${quote(taken.mountPath)}, so the keys cannot go at ${quote(path)}. Set ${PREFIX}mount-path to another path.`,
    });
  }
}

export function checkSocketPath({ 'mount-path': path }: Options, { warnings }: Findings): void {
  if (path && `${path.value}/${SOCKET_NAME}`.length > MAX_SOCKET_PATH) {
    const message = `The socket's path is over ${MAX_SOCKET_PATH} bytes, too long to connect to. Shorten it, or connect from inside the folder.`;
    warnings.push({ field: path.field, message });
  }
}

/** The container as it was before any injection. */
export function withoutKeys(container: Container): Container {
  if (!container.volumeMounts?.some(({ name }) => name === KEYS_VOLUME)) return container;
  return {
    ...container,
    volumeMounts: container.volumeMounts.filter(({ name }) => name !== KEYS_VOLUME),
    env: (container.env ?? []).filter(({ name }) => name !== FOLDER_VARIABLE),
  };
}

export function withKeys(container: Container, mountPath: string): Container {
  const isRight = (mount: Mount): boolean => mount.mountPath === mountPath && mount.readOnly === true && !mount.subPath;
  const hasVariable = variableOf(container, FOLDER_VARIABLE) !== undefined;
  if (hasVariable && container.volumeMounts?.some((mount) => mount.name === KEYS_VOLUME && isRight(mount))) {
    return container;
  }
  const plain = withoutKeys(container);
  const env = plain.env ?? [];
  return {
    ...plain,
    volumeMounts: [...(plain.volumeMounts ?? []), { name: KEYS_VOLUME, mountPath, readOnly: true }],
    // First, so that the container's own variables can refer to it.
    env: env.some(({ name }) => name === FOLDER_VARIABLE) ? env : [{ name: FOLDER_VARIABLE, value: mountPath }, ...env],
  };
}
