import { SIDECAR_NAME, VARIABLE, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import { type Plan, toVariable, usesApi } from '../../shared/pod/plan.ts';
import type { Container, Identity, Mount, PodSpec, Resources, Variable } from './pod.ts';
import type { SidecarSettings } from './settings.ts';

/** A copy of the Pod's annotations, for the copy of a Pod that has lost them. */
export const ANNOTATIONS_VARIABLE = 'QUBESSEC_ANNOTATIONS';

/** While the hook runs, the kubelet neither shows the Pod's logs nor deletes it. */
const HOOK_SECONDS = 10;
const PROBE_SECONDS = 5;
const PROBE_TRIES = 24;

/** All that the sidecar's container is made from. */
export interface SidecarParts {
  readonly plan: Plan;
  readonly planText: string;
  readonly annotations: Readonly<Record<string, unknown>>;
  readonly resources: Resources;
  readonly identity: Identity;
}

function waitFor(seconds: number): { exec: { command: string[] } } {
  return { exec: { command: ['/bin/sh', WAIT_SCRIPT, String(seconds)] } };
}

/** What keeps the next container from starting before the keys are there. */
function gate({ mode, steps }: Plan): Partial<Container> {
  if (mode === 'init') return {};
  // The hook is quickest, but a kubelet that restarts meanwhile skips it, and waiting on the API can take a while.
  if (!steps.some(usesApi)) return { restartPolicy: 'Always', lifecycle: { postStart: waitFor(HOOK_SECONDS) } };
  const timing = { periodSeconds: 1, timeoutSeconds: 2 * PROBE_SECONDS, failureThreshold: PROBE_TRIES };
  return { restartPolicy: 'Always', startupProbe: { ...waitFor(PROBE_SECONDS), ...timing } };
}

function environment({ plan, planText, annotations }: SidecarParts): Variable[] {
  const variables: Variable[] = [
    { name: VARIABLE.plan, value: planText },
    { name: ANNOTATIONS_VARIABLE, value: toVariable(annotations) },
  ];
  if (plan.steps.some((step) => step.action === 'encapsulate' && step.publish)) {
    variables.push(
      { name: VARIABLE.podName, valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
      { name: VARIABLE.podUID, valueFrom: { fieldRef: { fieldPath: 'metadata.uid' } } },
    );
  }
  return variables;
}

export function sidecarContainer(
  spec: PodSpec,
  parts: SidecarParts,
  volumeMounts: Mount[],
  { image, imagePullPolicy }: SidecarSettings,
): Container {
  return {
    name: SIDECAR_NAME,
    image,
    imagePullPolicy,
    env: environment(parts),
    volumeMounts,
    resources: parts.resources,
    securityContext: {
      ...parts.identity,
      runAsNonRoot: true,
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
      ...(spec.securityContext?.seccompProfile ? {} : { seccompProfile: { type: 'RuntimeDefault' } }),
    },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    ...gate(parts.plan),
  };
}
