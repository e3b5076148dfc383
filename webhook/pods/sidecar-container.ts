// The sidecar's container: its environment, its user, and how it holds the app back until the keys are ready.
import { PREFIX } from '../../shared/api/group.ts';
import { ENV, SIDECAR_NAME, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import { toEnvValue, type SidecarMode } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { StepRequirements } from './actions/handler.ts';
import {
  containerField,
  type Container,
  type EnvVar,
  type PodSpec,
  type ResourceRequirements,
  type VolumeMount,
} from './pod.ts';

/** Holds a copy of the Pod's annotations, which `kubectl debug --copy-to` drops from the new Pod. */
export const ANNOTATIONS_ENV = 'QUBESSEC_ANNOTATIONS';

/** While the postStart hook runs, the kubelet neither shows the Pod's logs nor deletes it. */
const HOOK_SECONDS = 10;
const PROBE_SECONDS = 5;
const PROBE_TRIES = 24;

/** The image's own user. */
const NON_ROOT = 65_532;
const GROUP_READS = 0o040;
const OTHERS_READ = 0o004;

interface RunAs {
  readonly runAsUser?: number | undefined;
  readonly runAsGroup?: number | undefined;
}

/** All that the sidecar's container is made from. */
export interface SidecarParts {
  readonly mode: SidecarMode;
  readonly planText: string;
  readonly metricsPort: number | undefined;
  /** One for each step of the plan. */
  readonly requirements: readonly StepRequirements[];
  readonly annotations: Readonly<Record<string, unknown>>;
  readonly resources: ResourceRequirements;
  readonly runAs: RunAs;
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

/**
 * The user and group to set on the sidecar; with none it inherits the Pod's or the image's. It cannot chown its files,
 * so when they are not world-readable it runs as the same user as the first app container.
 */
export function sidecarRunAs(
  spec: PodSpec,
  selectedContainers: readonly Container[],
  fileMode: number,
  findings: Findings,
): RunAs {
  const isWorldReadable = (fileMode & OTHERS_READ) !== 0;
  const wanted = runAsOf(isWorldReadable ? undefined : selectedContainers[0], spec);
  const runAs = wanted.runAsUser === 0 ? { ...wanted, runAsUser: NON_ROOT } : wanted;
  if (isWorldReadable) return wanted === runAs ? {} : { runAsUser: NON_ROOT };

  for (const container of selectedContainers) {
    if (canRead(runAsOf(container, spec), runAs, fileMode, spec)) continue;
    findings.warn(
      containerField(spec, container),
      `It may be unable to read files of mode ${quote(`0${fileMode.toString(8)}`)}. Set runAsUser for the Pod, or fsGroup and ${PREFIX}file-mode "0440".`,
    );
  }
  return Object.fromEntries(Object.entries(runAs).filter(([, id]) => id !== undefined));
}

function waitFor(seconds: number): { exec: { command: string[] } } {
  return { exec: { command: ['/bin/sh', WAIT_SCRIPT, String(seconds)] } };
}

/** What keeps the next container from starting before the keys are there. */
function startupGate({ mode, requirements }: SidecarParts): Partial<Container> {
  if (mode === 'init') return {};
  // A postStart hook is quickest, but the kubelet skips it if it restarts meanwhile. So a sidecar that may have to wait
  // for the API server gets a startup probe instead.
  if (!requirements.some(({ usesApi }) => usesApi))
    return { restartPolicy: 'Always', lifecycle: { postStart: waitFor(HOOK_SECONDS) } };
  const timing = { periodSeconds: 1, timeoutSeconds: 2 * PROBE_SECONDS, failureThreshold: PROBE_TRIES };
  return { restartPolicy: 'Always', startupProbe: { ...waitFor(PROBE_SECONDS), ...timing } };
}

function environment({ planText, requirements, annotations }: SidecarParts): EnvVar[] {
  const env: EnvVar[] = [
    { name: ENV.plan, value: planText },
    { name: ANNOTATIONS_ENV, value: toEnvValue(annotations) },
  ];
  if (requirements.some(({ usesPodIdentity }) => usesPodIdentity)) {
    env.push(
      { name: ENV.podName, valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
      { name: ENV.podUID, valueFrom: { fieldRef: { fieldPath: 'metadata.uid' } } },
    );
  }
  return env;
}

export function sidecarContainer(
  spec: PodSpec,
  parts: SidecarParts,
  volumeMounts: VolumeMount[],
  { image, imagePullPolicy }: SidecarSettings,
): Container {
  return {
    name: SIDECAR_NAME,
    image,
    imagePullPolicy,
    env: environment(parts),
    // A PodMonitor finds only the ports that a container lists.
    ...(parts.metricsPort && {
      ports: [{ name: 'tunnel-metrics', containerPort: parts.metricsPort, protocol: 'TCP' }],
    }),
    volumeMounts,
    resources: parts.resources,
    securityContext: {
      ...parts.runAs,
      runAsNonRoot: true,
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
      ...(spec.securityContext?.seccompProfile ? {} : { seccompProfile: { type: 'RuntimeDefault' } }),
    },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    ...startupGate(parts),
  };
}
