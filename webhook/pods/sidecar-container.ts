// The sidecar's container.
import { ENV, SIDECAR_NAME } from '../../shared/pod/layout.ts';
import { toEnvValue } from '../../shared/pod/plan.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { StepRequirements } from './actions/handler.ts';
import type { Container, EnvVar, ResourceRequirements, VolumeMount } from './pod.ts';
import type { RunAs } from './sidecar-security.ts';
import { sidecarGate, type StartGate } from './start-gate.ts';

/** Holds a copy of the Pod's annotations, which `kubectl debug --copy-to` drops from the new Pod. */
export const ANNOTATIONS_ENV = 'QUBESSEC_ANNOTATIONS';

/** All that the sidecar's container is made from. */
export interface SidecarParts {
  readonly gate: StartGate;
  readonly planText: string;
  readonly metricsPort: number | undefined;
  /** One for each step of the plan. */
  readonly requirements: readonly StepRequirements[];
  readonly annotations: Readonly<Record<string, unknown>>;
  readonly resources: ResourceRequirements;
  readonly runAs: RunAs;
  readonly setsSeccompProfile: boolean;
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
    ...sidecarGate(parts.gate),
  };
}
