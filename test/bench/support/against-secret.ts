import { controlPlaneProcesses, replicaProcesses } from './node-processes.ts';
import { cpuMillisecondsOf } from './processes.ts';
import { interleave, latenciesOf, median, medianOf } from './rounds.ts';
import { createSecret } from './tenant.ts';
import { WITHOUT_WEBHOOK } from './without-webhook.ts';

const SECRETS_PER_RUN = 50;

const cpuOf = (processes) => processes.reduce((sum, process) => sum + cpuMillisecondsOf(process), 0);

/**
 * Compares `work` with creating a plain Secret: its latency, and where its time goes. `store` writes the same objects
 * with no webhook. They alternate in runs of `count`, or what the watches do after one resource would be charged to the
 * Secret that comes next.
 */
export async function againstSecret(namespace, { name, target, warmUp, count, work, store }) {
  const [controlPlane, replicas] = [controlPlaneProcesses(), await replicaProcesses()];
  async function run(count, work) {
    const [kubernetes, webhook] = [cpuOf(controlPlane), cpuOf(replicas)];
    const latencies = await latenciesOf(count, work);
    const since = (before, processes) => (cpuOf(processes) - before) / count;
    return { latencies, kubernetes: since(kubernetes, controlPlane), webhook: since(webhook, replicas) };
  }
  const { product, floor, stored } = await interleave(
    { warmUp, rounds: 11 },
    {
      product: () => run(count, work),
      floor: () => run(SECRETS_PER_RUN, () => createSecret(namespace)),
      stored: () => run(count, store),
    },
  );
  const latencyOf = (runs) => median(runs.flatMap(({ latencies }) => latencies));
  const both = (of) => ({ unit: 'ms', value: of(product), floor: of(floor) });
  return [
    { name, ...both(latencyOf), target },
    { name: WITHOUT_WEBHOOK, ...both(latencyOf), value: latencyOf(stored) },
    { name: '… processor time in the API server and etcd', ...both((runs) => medianOf(runs, 'kubernetes')) },
    { name: '… processor time in the replicas', unit: 'ms', value: medianOf(product, 'webhook') },
  ];
}
