/*
 * What keeps the app from starting before its keys are there. A postStart hook is quickest, but the kubelet skips it if
 * it restarts meanwhile. That matters when the sidecar may have to wait for the API server, so such a Pod gets either a
 * startup probe, which costs a second or two, or the hook and a variable that the kubelet must read from the tmpfs.
 */
import { isDeepStrictEqual } from 'node:util';
import { READY_ENV, READY_FILE, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import type { Problem } from '../../shared/problems.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { StepRequirements } from './actions/handler.ts';
import { appContainers, containerField, sidecarOf, type Container, type PodSpec } from './pod.ts';
import { ACCOUNT_VOLUME, KEYS_VOLUME } from './volumes.ts';

/** An ordinary init container needs `none`. `env-file` includes the hook. */
export type StartGate = 'none' | 'hook' | SidecarSettings['startGate'];

/** While the postStart hook runs, the kubelet neither shows the Pod's logs nor deletes it. */
const HOOK_SECONDS = 10;
const PROBE_SECONDS = 5;
const PROBE_TRIES = 24;

export function chooseStartGate(
  { runtimeClassName, restartPolicy }: PodSpec,
  mode: SidecarMode,
  requirements: readonly StepRequirements[],
  { startGate }: SidecarSettings,
): StartGate {
  if (mode === 'init') return 'none';
  const usingApi = requirements.filter(({ usesApi }) => usesApi);
  if (usingApi.length === 0) return 'hook';
  // Kata and gVisor can keep the tmpfs where the kubelet cannot read it.
  if (runtimeClassName) return 'probe';
  // The hook restarts a sidecar sooner than the probe, and a Job counts those restarts against its backoffLimit.
  if (restartPolicy === 'OnFailure') return 'probe';
  // A sidecar of 0.1.0, which can publish and watch peers, does not write the variable.
  return usingApi.every(({ sendsPodRequests }) => sendsPodRequests) ? startGate : 'probe';
}

function waitFor(seconds: number): { exec: { command: string[] } } {
  return { exec: { command: ['/bin/sh', WAIT_SCRIPT, String(seconds)] } };
}

/** The gate's fields of the sidecar's container. */
export function sidecarGate(gate: StartGate): Partial<Container> {
  if (gate === 'none') return {};
  if (gate !== 'probe') return { restartPolicy: 'Always', lifecycle: { postStart: waitFor(HOOK_SECONDS) } };
  const timing = { periodSeconds: 1, timeoutSeconds: 2 * PROBE_SECONDS, failureThreshold: PROBE_TRIES };
  return { restartPolicy: 'Always', startupProbe: { ...waitFor(PROBE_SECONDS), ...timing } };
}

/** The commands of a sidecar's hook and probe. The mutation proof covers them in this form. */
export function gateCommands(sidecar: Partial<Container> | undefined): (string[] | undefined)[] {
  return [sidecar?.lifecycle?.postStart?.exec?.command, sidecar?.startupProbe?.exec?.command];
}

/** Whether a sidecar has the hook or the probe that this gate calls for. */
export function hasGate(sidecar: Container | undefined, gate: StartGate): boolean {
  return JSON.stringify(gateCommands(sidecar)) === JSON.stringify(gateCommands(sidecarGate(gate)));
}

/** The kubelet does not create a container with this variable until the sidecar has written the file. */
const READY_VARIABLE = {
  name: READY_ENV,
  valueFrom: { fileKeyRef: { volumeName: KEYS_VOLUME, path: READY_FILE, key: READY_ENV, optional: false } },
};

/**
 * One of the app's containers, with the variable only if it `waits`. One that is there is set again, since a webhook or
 * kubectl that is older than `fileKeyRef` drops that field.
 */
export function withReadyVariable(container: Container, waits: boolean): Container {
  const env = container.env ?? [];
  const index = env.findIndex(({ name }) => name === READY_ENV);
  if (index >= 0) return { ...container, env: waits ? env.with(index, READY_VARIABLE) : env.toSpliced(index, 1) };
  return waits ? { ...container, env: [...env, READY_VARIABLE] } : container;
}

/** For the validating webhook. The proof covers the hook, but another webhook may have changed the app's containers. */
export function readyVariableProblems(spec: PodSpec): Problem[] {
  const sidecar = sidecarOf(spec);
  const usesApi = spec.volumes?.some(({ name }) => name === ACCOUNT_VOLUME);
  if (!sidecar || !usesApi || !hasGate(sidecar, 'env-file')) return [];
  const early = spec.initContainers?.slice(0, spec.initContainers.indexOf(sidecar)) ?? [];
  const remedy = "Stop that webhook from doing so, or set the chart's sidecar.startGate to probe.";
  return appContainers(spec).flatMap((container) => {
    const variable = container.env?.findLast(({ name }) => name === READY_ENV);
    const waits = isDeepStrictEqual(variable, READY_VARIABLE);
    const hasKeys = container.volumeMounts?.some(({ name }) => name === KEYS_VOLUME);
    if (early.includes(container) ? !waits : waits || !hasKeys) return [];
    const cause = waits
      ? 'It waits for the sidecar, and another webhook has moved it ahead of that.'
      : `Another webhook has changed ${READY_ENV}, which makes it wait for its keys.`;
    return [{ field: containerField(spec, container), message: `${cause} ${remedy}` }];
  });
}
