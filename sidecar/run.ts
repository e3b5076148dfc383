import { wipe } from '../shared/bytes.ts';
import { QubessecError, messageOf } from '../shared/errors.ts';
import { serviceAccount } from '../shared/kubernetes/objects.ts';
import type { DecapsulateStep, EncapsulateStep, Plan, Step } from '../shared/pod/plan.ts';
import { quote } from '../shared/problems.ts';
import { decapsulatedFiles, encapsulatedFiles } from './derived-files.ts';
import type { Runtime } from './runtime.ts';
import { privateKeyRing } from './key-ring.ts';
import type { ServedStep } from './synced-files.ts';
import { keepServing, serve } from './sync-secret.ts';
import { listen } from './socket/listen.ts';
import type { FolderFiles } from './volume.ts';

/** The note that wait-for-keys.sh waits for. It outlives a restart, as the keys do. */
const READY = 'ready';

interface Run extends Runtime {
  readonly plan: Plan;
  /** The app has its keys from an earlier run, so nothing that fails now is a reason to stop. */
  readonly isResumed: boolean;
}

/** A folder that exists is never made again: the app may be using its key. */
async function createOnce(
  { folder, fileMode }: Step,
  { volume }: Run,
  make: () => Promise<FolderFiles>,
): Promise<void> {
  if (volume.has(folder)) return;
  const files = await make();
  volume.create(folder, files, fileMode);
  wipe(...Object.values(files));
}

async function runEncapsulate(step: EncapsulateStep, run: Run): Promise<void> {
  const { plan, pod } = run;
  const self = { userName: serviceAccount(plan.namespace, plan.serviceAccount).username, podUID: pod.uid };
  await createOnce(step, run, () => encapsulatedFiles(step, self));
  if (!step.publish || run.isResumed) return;
  const { publish } = await import('./peers/publish.ts');
  await publish(step, plan.namespace, run);
}

async function runDecapsulate(step: DecapsulateStep, run: Run): Promise<void> {
  const ring = privateKeyRing(run.secret(step.secret));
  try {
    await createOnce(step, run, async () => {
      // Read even when only the socket needs it, so that an app does not start without a usable key.
      await ring.revisions();
      return step.ciphertext ? decapsulatedFiles(step, step.ciphertext, ring) : {};
    });
  } finally {
    ring.close();
  }
  if (!step.peers) return;
  const { followPeers } = await import('./peers/watch.ts');
  await followPeers(step, step.peers, run, !run.isResumed);
}

async function runServed(step: ServedStep, run: Run): Promise<void> {
  if (!run.isResumed) {
    if (step.action === 'sign') {
      const ring = privateKeyRing(run.secret(step.secret));
      await ring.revisions().finally(() => ring.close());
    }
    await serve(step, run);
  }
  if (run.plan.mode === 'sidecar') keepServing(step, run);
}

async function runStep(step: Step, run: Run): Promise<void> {
  try {
    if (step.action === 'encapsulate') await runEncapsulate(step, run);
    else if (step.action === 'decapsulate') await runDecapsulate(step, run);
    else await runServed(step, run);
  } catch (error) {
    const code = error instanceof QubessecError ? error.code : 'step_failed';
    throw new QubessecError(code, `The folder ${quote(step.folder)} (${step.action}) failed. ${messageOf(error)}`);
  }
}

/** Resolves once the app may start. In the mode `sidecar`, work goes on until the host's signal aborts. */
export async function runPlan(plan: Plan, host: Runtime): Promise<void> {
  const run: Run = { ...host, plan, isResumed: host.volume.readState(READY) !== undefined };
  await Promise.all(plan.steps.map((step) => runStep(step, run)));
  if (plan.mode === 'sidecar') await listen(plan, host);
  host.volume.writeState(READY, '');
  const folders = plan.steps.map(({ folder }) => folder).join(', ');
  host.log.info(run.isResumed ? `Resumed with the keys as they were: ${folders}` : `The keys are ready: ${folders}`);
}
