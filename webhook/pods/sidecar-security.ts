// The parts of the sidecar's security context that depend on the Pod: its user, who owns the files, and its seccomp profile.
import { PREFIX } from '../../shared/api/group.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import { containerField, type Container, type PodSpec, type PodTemplate } from './pod.ts';
import { belongsToMesh } from './start-order.ts';

/** The image's own user. */
const NON_ROOT = 65_532;
const GROUP_READS = 0o040;
const OTHERS_READ = 0o004;

const DEFAULT_CONTAINER_ANNOTATION = 'kubectl.kubernetes.io/default-container';
/** What Argo Workflows and others call the app. */
const MAIN_CONTAINER = 'main';
/** OpenShift names here the SecurityContextConstraints that admitted the Pod, before it calls webhooks. */
const SCC_ANNOTATION = 'openshift.io/scc';

export interface RunAs {
  readonly runAsUser?: number | undefined;
  readonly runAsGroup?: number | undefined;
}

interface FileAccess {
  readonly selectedContainers: readonly Container[];
  readonly fileMode: number;
  /** From the annotation `run-as-user`. */
  readonly runAsUser: number | undefined;
}

function runAsOf(container: Container | undefined, { securityContext: pod }: PodSpec): RunAs {
  const own = container?.securityContext;
  return { runAsUser: own?.runAsUser ?? pod?.runAsUser, runAsGroup: own?.runAsGroup ?? pod?.runAsGroup };
}

function canRead(reader: RunAs, owner: RunAs, fileMode: number, spec: PodSpec): boolean {
  const sharesGroup =
    spec.securityContext?.fsGroup !== undefined ||
    (owner.runAsGroup !== undefined && owner.runAsGroup === reader.runAsGroup);
  const isOwner = reader.runAsUser !== undefined && reader.runAsUser === owner.runAsUser;
  return isOwner || reader.runAsUser === 0 || ((fileMode & GROUP_READS) !== 0 && sharesGroup);
}

/** The app is not always first: a workflow engine or a mesh may put a container of its own there. */
function appOf({ metadata }: PodTemplate, containers: readonly Container[]): Container | undefined {
  const named = (wanted: unknown): Container | undefined => containers.find(({ name }) => name === wanted);
  return (
    named(metadata?.annotations?.[DEFAULT_CONTAINER_ANNOTATION]) ??
    named(MAIN_CONTAINER) ??
    containers.find((container) => !belongsToMesh(container)) ??
    containers[0]
  );
}

function adviceFor(reader: RunAs, isApp: boolean): string {
  if (!isApp)
    return `Name the containers that need them in ${PREFIX}containers, or set fsGroup and ${PREFIX}file-mode "0440".`;
  return reader.runAsUser === undefined
    ? `Set ${PREFIX}run-as-user to the UID that its program runs as.`
    : `It runs as ${reader.runAsUser}: set ${PREFIX}run-as-user to that, or remove the annotation.`;
}

/**
 * The user and group to set on the sidecar; with none it inherits the Pod's or the image's. It cannot chown its files,
 * so when they are not world-readable it runs as the same user as the app.
 */
export function sidecarRunAs(template: PodTemplate, access: FileAccess, findings: Findings): RunAs {
  const { spec } = template;
  const { selectedContainers, fileMode, runAsUser } = access;
  if ((fileMode & OTHERS_READ) !== 0) {
    if (runAsUser !== undefined) return { runAsUser };
    return spec.securityContext?.runAsUser === 0 ? { runAsUser: NON_ROOT } : {};
  }

  const app = appOf(template, selectedContainers);
  const ofApp = runAsOf(app, spec);
  const owner = { ...ofApp, runAsUser: runAsUser ?? (ofApp.runAsUser === 0 ? NON_ROOT : ofApp.runAsUser) };
  for (const container of selectedContainers) {
    const declared = runAsOf(container, spec);
    // The annotation says which user an image chooses by itself.
    const reader = { ...declared, runAsUser: declared.runAsUser ?? runAsUser };
    if (belongsToMesh(container) && container !== app) continue;
    if (canRead(reader, owner, fileMode, spec)) continue;
    const mode = quote(`0${fileMode.toString(8)}`);
    findings.warn(
      containerField(spec, container),
      `It may be unable to read files of mode ${mode}. ${adviceFor(reader, container === app)}`,
    );
  }
  return Object.fromEntries(Object.entries(owner).filter(([, id]) => id !== undefined));
}

/** On OpenShift the Pod's SecurityContextConstraints decide: `restricted-v2` sets a profile, and `anyuid` forbids any. */
export function needsSeccompProfile({ metadata, spec }: PodTemplate): boolean {
  return !spec.securityContext?.seccompProfile && metadata?.annotations?.[SCC_ANNOTATION] === undefined;
}
