import { PATCHED, populatedCluster, startAllowingWebhook, startWebhook } from '../support/local-webhook.ts';
import { cpuMillisecondsOf, stop } from '../support/processes.ts';
import { createProfiler } from '../support/profile.ts';
import { interleave, medianOf, quantile, saturate } from '../support/rounds.ts';

const CONNECTIONS = 100;
const ROUND_SECONDS = 1;
/** V8 goes on compiling for some 30,000 requests, on the CPU that the client needs. */
const WARM_UP_REQUESTS = 40_000;

/** Warms a server up, and gives a function that measures one round. */
async function loadOn({ child, connect }, requests, expected) {
  const connections = Array.from({ length: CONNECTIONS }, connect);
  let sent = 0;
  async function round() {
    const before = cpuMillisecondsOf(child);
    const ask = (send) => send(requests[sent++ % requests.length], expected);
    const { latencies, perSecond } = await saturate(connections, ROUND_SECONDS, ask);
    const cpu = (1000 * (cpuMillisecondsOf(child) - before)) / latencies.length;
    return { perSecond, cpu, p99: quantile(latencies, 0.99) };
  }
  while (sent < WARM_UP_REQUESTS) await round();
  return round;
}

/** A sample belongs to the first part that has a function on its stack. One that resumes after an await has lost its callers. */
const PARTS = {
  'collecting garbage': ['(garbage collector)'],
  'parsing the review': ['parseReview'],
  'making the patch': ['responseTo'],
  'sending the answer': ['Reply.send'],
  'reading Secrets': ['getSecret', 'sendWithRetries', 'ClientRequest', 'socketOnData', 'onSocketNT', 'lookUpRevisions'],
  'checking and injecting': [
    'decide',
    'admitPod',
    'evaluatePod',
    'planKeys',
    'plan',
    'lookUpResource',
    'evaluatePolicies',
  ],
};

/** In a replica of its own, since the profiler slows it. */
async function profile(cluster, reviews) {
  const profiler = createProfiler();
  const webhook = await startWebhook(cluster, profiler.flags);
  const load = await loadOn(webhook, reviews.map(webhook.mutation), PATCHED);
  const rounds = () => interleave({ warmUp: 0, rounds: 6 }, { load });
  const shares = await profiler.sharesDuring(webhook.child, rounds, PARTS, 'reading TLS and HTTP, and the rest');
  return Object.entries(shares).map(([part, share]) => ({ name: `… ${part}`, unit: '%', value: 100 * share }));
}

export async function measure() {
  const { cluster, reviews } = await populatedCluster();
  const webhook = await startWebhook(cluster);
  const requests = reviews.map(webhook.mutation);
  // Admission reads the key pair's Secret for these, to refuse a key that nobody could recover.
  const encapsulates = ({ request }) => 'qubessec.io/encapsulate' in request.object.metadata.annotations;
  const withoutReads = reviews.filter((review) => !encapsulates(review)).map(webhook.mutation);
  const { floor, product, others } = await interleave(
    { warmUp: 2, rounds: 15 },
    {
      floor: await loadOn(await startAllowingWebhook(), requests, '"allowed":true'),
      product: await loadOn(webhook, requests, PATCHED),
      others: await loadOn(webhook, withoutReads, PATCHED),
    },
  );
  await stop(webhook.child);
  const both = (field) => ({ value: medianOf(product, field), floor: medianOf(floor, field) });
  return [
    {
      name: 'Pod mutations a second',
      unit: '/s',
      ...both('perSecond'),
      against: 'a webhook that only allows',
      target: { leastRatio: 0.6 },
    },
    {
      name: '… of the Pods that need no Secret read',
      unit: '/s',
      ...both('perSecond'),
      value: medianOf(others, 'perSecond'),
    },
    { name: 'Pod mutation, p99', unit: 'ms', ...both('p99'), target: { mostRatio: 2 } },
    { name: 'Pod mutation, CPU time', unit: 'µs', ...both('cpu') },
    ...(await profile(cluster, reviews)),
  ];
}
