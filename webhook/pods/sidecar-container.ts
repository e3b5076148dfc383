import { PREFIX } from '../../shared/api/group.ts';
import { SIDECAR_NAME, ENV, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import { toEnvValue, usesApi, type Plan } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { Findings } from './context.ts';
import {
  containerField,
  type Container,
  type Identity,
  type Mount,
  type PodSpec,
  type Resources,
  type Variable,
} from './pod.ts';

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
    { name: ENV.plan, value: planText },
    { name: ANNOTATIONS_VARIABLE, value: toEnvValue(annotations) },
  ];
  if (plan.steps.some((step) => step.action === 'encapsulate' && step.publish)) {
    variables.push(
      { name: ENV.podName, valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
      { name: ENV.podUID, valueFrom: { fieldRef: { fieldPath: 'metadata.uid' } } },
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

/** The image's own user. */
const NON_ROOT = 65_532;
const GROUP_READS = 0o040;
const OTHERS_READ = 0o004;

function identityOf(container: Container | undefined, { securityContext: pod }: PodSpec): Identity {
  const own = container?.securityContext;
  return { runAsUser: own?.runAsUser ?? pod?.runAsUser, runAsGroup: own?.runAsGroup ?? pod?.runAsGroup };
}

function surelyReads(reader: Identity, owner: Identity, fileMode: number, spec: PodSpec): boolean {
  const sharesGroup =
    spec.securityContext?.fsGroup !== undefined ||
    (owner.runAsGroup !== undefined && owner.runAsGroup === reader.runAsGroup);
  const isOwner = reader.runAsUser !== undefined && reader.runAsUser === owner.runAsUser;
  return isOwner || reader.runAsUser === 0 || ((fileMode & GROUP_READS) !== 0 && sharesGroup);
}

/**
 * The user that the sidecar must be told to run as; without one it inherits the Pod's or the image's. It cannot give
 * its files away, so when their mode shuts others out it runs as the app does.
 */
export function sidecarIdentity(
  spec: PodSpec,
  receivers: readonly Container[],
  fileMode: number,
  { warnings }: Findings,
): Identity {
  const isOpen = (fileMode & OTHERS_READ) !== 0;
  const wanted = identityOf(isOpen ? undefined : receivers[0], spec);
  const identity = wanted.runAsUser === 0 ? { ...wanted, runAsUser: NON_ROOT } : wanted;
  if (isOpen) return wanted === identity ? {} : { runAsUser: NON_ROOT };

  for (const container of receivers) {
    if (surelyReads(identityOf(container, spec), identity, fileMode, spec)) continue;
    warnings.push({
      field: containerField(spec, container),
      message: `It may be unable to read files of mode ${quote(`0${fileMode.toString(8)}`)}. Set runAsUser for the Pod, or fsGroup and ${PREFIX}file-mode "0440".`,
    });
  }
  return Object.fromEntries(Object.entries(identity).filter(([, id]) => id !== undefined));
}
