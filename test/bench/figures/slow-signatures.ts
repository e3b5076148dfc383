import { setTimeout as pause } from 'node:timers/promises';
import { plainSecret, resource } from '../../support/memory-cluster.ts';
import { PATCHED, populatedCluster, startWebhook } from '../support/local-webhook.ts';
import { mebibytesOf } from '../support/processes.ts';
import { reviewOf } from '../support/reviews.ts';
import { interleave, median, millisecondsOf, quantile } from '../support/rounds.ts';

const ALGORITHM = 'SLH-DSA-SHAKE-256s';
/** One namespace cannot have every worker. */
const SIGNING_NAMESPACES = ['team-0', 'team-1', 'team-2', 'team-3'];
const PODS_PER_ROUND = 500;
/** Spreads a round over whole signatures. */
const GAP_MS = 4;

export async function measure() {
  const { cluster, reviews } = await populatedCluster();
  for (const namespace of SIGNING_NAMESPACES) {
    await cluster.apply(plainSecret('notes', { message: 'ledger 4.2 is out' }, namespace));
    await cluster.apply(resource('QuantumSignatureKeyPair', 'slow', { algorithm: ALGORITHM }, { namespace }));
  }
  const webhook = await startWebhook(cluster);
  const [send, requests] = [webhook.connect(), reviews.map(webhook.mutation)];
  for (let pass = 0; pass < 5; pass++) for (const request of requests) await send(request, PATCHED);

  async function admitPods() {
    const latencies = [];
    for (const request of requests.slice(0, PODS_PER_ROUND)) {
      await pause(GAP_MS);
      latencies.push(await millisecondsOf(() => send(request, PATCHED)));
    }
    return latencies;
  }

  let signatures = 0;
  const signers = SIGNING_NAMESPACES.map((namespace) => {
    const send = webhook.connect();
    const spec = { privateKeyRef: { name: 'slow' }, messageRef: { name: 'notes' } };
    const message = () => resource('QuantumSignMessage', `signed-${signatures++}`, spec, { namespace });
    return () => send(webhook.mutation(reviewOf(message())), '"operation":"made"');
  });

  async function admitPodsWhileSigning() {
    let isDone = false;
    const pods = admitPods().finally(() => (isDone = true));
    const keepSigning = async (sign) => {
      while (!isDone) await sign();
    };
    const [latencies] = await Promise.all([pods, ...signers.map(keepSigning)]);
    return latencies;
  }

  // A worker's first signature comes after its self-test.
  await Promise.all(signers.map((sign) => sign()));
  const signature = await millisecondsOf(signers[0]);
  const { quiet, busy } = await interleave({ warmUp: 0, rounds: 2 }, { quiet: admitPods, busy: admitPodsWhileSigning });
  const both = (of) => ({ unit: 'ms', value: of(busy.flat()), floor: of(quiet.flat()) });
  return [
    { name: 'Pod mutation during slow signatures, median', ...both(median), target: { mostRatio: 1.5 } },
    { name: 'Pod mutation during slow signatures, p99', ...both((latencies) => quantile(latencies, 0.99)) },
    { name: `One ${ALGORITHM} signature`, unit: 'ms', value: signature },
    { name: 'Replica with busy workers, peak memory', unit: 'MiB', value: mebibytesOf(webhook.child, 'VmHWM') },
  ];
}
