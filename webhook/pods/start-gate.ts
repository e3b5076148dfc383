/*
 * What keeps the app from starting before its keys are there. A postStart hook is quickest, but the kubelet skips it if
 * it restarts meanwhile. That matters when the sidecar may have to wait for the API server, so such a Pod gets either a
 * startup probe, which costs a second or two, or the hook and a variable that the kubelet must read from the tmpfs.
 */
import { READY_ENV, READY_FILE, WAIT_SCRIPT } from '../../shared/pod/layout.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { StepRequirements } from './actions/handler.ts';
import type { Container, PodSpec } from './pod.ts';
import { KEYS_VOLUME } from './volumes.ts';

/** An ordinary init container needs `none`. `env-file` includes the hook. */
export type StartGate = 'none' | 'hook' | SidecarSettings['startGate'];

/** While the postStart hook runs, the kubelet neither shows the Pod's logs nor deletes it. */
const HOOK_SECONDS = 10;
const PROBE_SECONDS = 5;
const PROBE_TRIES = 24;

export function chooseStartGate(
  { runtimeClassName }: PodSpec,
  mode: SidecarMode,
  requirements: readonly StepRequirements[],
  { startGate }: SidecarSettings,
): StartGate {
  if (mode === 'init') return 'none';
  const usingApi = requirements.filter(({ usesApi }) => usesApi);
  if (usingApi.length === 0) return 'hook';
  // Kata and gVisor can keep the tmpfs where the kubelet cannot read it.
  if (runtimeClassName) return 'probe';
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
