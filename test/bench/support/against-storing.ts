import { setTimeout as pause } from 'node:timers/promises';
import { watchCpu } from './node-processes.ts';
import { interleave, median, medianOf, millisecondsOf } from './rounds.ts';
import { IDLE_WEBHOOKS, NO_WEBHOOK, copyKinds, storeCopies } from './without-webhook.ts';

/** Gives `work`, which creates resources and gives them, beside its two floors. */
export async function withFloors(namespace, work) {
  const resources = await work();
  await copyKinds(
    namespace,
    resources.map(({ kind }) => kind),
  );
  return {
    work,
    stored: await storeCopies(resources, NO_WEBHOOK),
    idle: await storeCopies(resources, IDLE_WEBHOOKS, { readsInputs: true }),
  };
}

/**
 * Compares the latency of `work` with that of its floors, and says where the CPU time goes. They alternate in runs of
 * `count`, or what the watches do after one resource would be charged to the next contender. `gapMs` follows each call.
 */
export async function againstStoring(contenders, { name, target, warmUp, count, gapMs }) {
  const cpuDuring = await watchCpu();
  const runOf = (work) => async () => {
    const latencies = [];
    const { kubernetes, replicas } = await cpuDuring(async () => {
      while (latencies.length < count) {
        latencies.push(await millisecondsOf(work));
        if (gapMs) await pause(gapMs);
      }
    });
    return { latencies, kubernetes: kubernetes / count, replicas: replicas / count };
  };
  const runs = Object.fromEntries(Object.entries(contenders).map(([name, work]) => [name, runOf(work)]));
  const { work, stored, idle } = await interleave({ warmUp, rounds: 15 }, runs);
  const latencyOf = (runs) => median(runs.flatMap(({ latencies }) => latencies));
  const floor = latencyOf(stored);
  const inKubernetes = { value: medianOf(work, 'kubernetes'), floor: medianOf(stored, 'kubernetes') };
  return [
    { name, unit: 'ms', value: latencyOf(work), floor, against: 'storing the same objects', target },
    {
      name: '… reading the inputs, and storing past two webhooks that only allow',
      unit: 'ms',
      value: latencyOf(idle),
      floor,
    },
    { name: '… CPU time in the API server and etcd', unit: 'ms', ...inKubernetes },
    { name: '… CPU time in the replicas', unit: 'ms', value: medianOf(work, 'replicas') },
  ];
}
