// Runs a plan in a Pod: writes each step's folder to the tmpfs, opens the socket, and lets the app start.
import { basename } from 'node:path';
import { wipe } from '../shared/bytes.ts';
import { QubessecError, messageOf } from '../shared/errors.ts';
import type { Action } from '../shared/pod/annotations.ts';
import { READY_ENV, READY_FILE } from '../shared/pod/layout.ts';
import type { Plan, Step } from '../shared/pod/plan.ts';
import { quote } from '../shared/problems.ts';
import { RUNNERS } from './actions/all.generated.ts';
import type { StepContext, StepRunner } from './actions/runner.ts';
import { withPrivateKeys } from './key-ring.ts';
import type { RefreshedFolder } from './requests/refresh.ts';
import type { Runtime } from './runtime.ts';
import { listen } from './socket/listen.ts';
import { syncFolder, watchSecret } from './sync-secret.ts';

/** The state file that holds the app back until it is there. Like the keys, it survives a restart of the container. */
const READY = basename(READY_FILE);

/** After a restart the app already has its keys, so the steps skip whatever could only make the sidecar fail. */
function podContext(
  plan: Plan,
  runtime: Runtime,
  isRestart: boolean,
  refreshed: Map<string, RefreshedFolder>,
): StepContext {
  const { volume, secret, pod } = runtime;
  return {
    plan,
    pod,
    secret,
    runtime,
    async writeOnce({ folder, fileMode }, makeFiles) {
      if (volume.has(folder)) return;
      const files = await makeFiles();
      volume.create(folder, files, fileMode);
      wipe(...Object.values(files));
    },
    async keepInSync(step, readFiles) {
      if (!isRestart) await syncFolder(step, readFiles, runtime);
      if (plan.mode === 'sidecar') watchSecret(step, readFiles, runtime);
    },
    async keepRefreshed(request) {
      const { RefreshedFolder } = await import('./requests/refresh.ts');
      const folder = new RefreshedFolder(request, plan, runtime);
      refreshed.set(request.step.folder, folder);
      await folder.start();
    },
    async checkPrivateKey(name) {
      if (!isRestart) await withPrivateKeys(secret(name), (ring) => ring.revisions());
    },
    async publish(step) {
      if (isRestart) return;
      const { publish } = await import('./peers/publish.ts');
      await publish(step, plan.namespace, runtime);
    },
    async addPeers(step, peers) {
      const { watchPeers } = await import('./peers/watch.ts');
      await watchPeers(step, peers, runtime, !isRestart);
    },
  };
}

async function runStep(step: Step, context: StepContext): Promise<void> {
  const runner: StepRunner<Action> = RUNNERS[step.action];
  try {
    await runner.run(step, context);
  } catch (error) {
    const code = error instanceof QubessecError ? error.code : 'step_failed';
    throw new QubessecError(code, `The folder ${quote(step.folder)} (${step.action}) failed. ${messageOf(error)}`);
  }
}

export interface RunningPlan {
  /** Resolves once the sidecar can exit without cutting a connection short. */
  drain(): Promise<void>;
}

async function openTunnels(
  plan: Plan,
  refreshed: Map<string, RefreshedFolder>,
  runtime: Runtime,
): Promise<RunningPlan> {
  const { tunnels = [], metricsPort } = plan;
  if (tunnels.length === 0 && metricsPort === undefined) return { drain: () => Promise.resolve() };
  const isIdentity = (name: string): boolean =>
    plan.steps.some(({ action, folder }) => action === 'identity' && folder === name);
  const identities = new Map([...refreshed].filter(([folder]) => isIdentity(folder)));
  const { startTunnels } = await import('./tunnel/start.ts');
  return startTunnels({ ...runtime, tunnels, metricsPort, identities });
}

/** Resolves once the app may start. In the mode `sidecar`, work goes on until the runtime's signal aborts. */
export async function runPlan(plan: Plan, runtime: Runtime): Promise<RunningPlan> {
  const isRestart = runtime.volume.readState(READY) !== undefined;
  const refreshed = new Map<string, RefreshedFolder>();
  const context = podContext(plan, runtime, isRestart, refreshed);
  await Promise.all(plan.steps.map((step) => runStep(step, context)));
  if (plan.mode === 'sidecar') await listen(plan, runtime);
  const running = await openTunnels(plan, refreshed, runtime);
  if (!isRestart) runtime.volume.writeState(READY, `${READY_ENV}='true'\n`);
  const folders = plan.steps.map(({ folder }) => folder).join(', ');
  runtime.log.info(isRestart ? `Resumed with the keys as they were: ${folders}` : `The keys are ready: ${folders}`);
  return running;
}
