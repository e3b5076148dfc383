// The sidecar's container: its environment, and how it holds the app back until the keys are ready.
import { ENV, SIDECAR_NAME, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import { toEnvValue, type SidecarMode } from '../../shared/pod/plan.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { StepRequirements } from './actions/handler.ts';
import type { Container, EnvVar, ResourceRequirements, VolumeMount } from './pod.ts';
import type { RunAs } from './sidecar-security.ts';

/** Holds a copy of the Pod's annotations, which `kubectl debug --copy-to` drops from the new Pod. */
export const ANNOTATIONS_ENV = 'QUBESSEC_ANNOTATIONS';

/** While the postStart hook runs, the kubelet neither shows the Pod's logs nor deletes it. */
const HOOK_SECONDS = 10;
const PROBE_SECONDS = 5;
const PROBE_TRIES = 24;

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
  readonly setsSeccompProfile: boolean;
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
      ...(parts.setsSeccompProfile && { seccompProfile: { type: 'RuntimeDefault' } }),
    },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    ...startupGate(parts),
  };
}
