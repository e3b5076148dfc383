import { join } from 'node:path';
import { toText } from '../../../shared/bytes.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import { HOST, PATCHED, connectTls, populatedCluster, startWebhook } from '../support/local-webhook.ts';
import { cpuMillisecondsOf, startNode, stop } from '../support/processes.ts';
import { createProfiler } from '../support/profile.ts';
import { interleave, medianOf, quantile, saturate } from '../support/rounds.ts';

const CONNECTIONS = 100;
const ROUND_SECONDS = 1;
/** V8 goes on compiling for some 30,000 requests, on the processor that the client needs. */
const WARM_UP_REQUESTS = 40_000;

async function startFloor() {
  const { ca, certificate, key } = await selfSignedIssuer(HOST, () => new Date()).issue();
  const env = { CERTIFICATE: toText(certificate), KEY: toText(key), NODE_ENV: 'production' };
  const child = await startNode([join(import.meta.dirname, '../support/allowing-server.ts')], env, 'is the port');
  return { child, connect: () => connectTls(Number.parseInt(child.printed), toText(ca)) };
}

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
  'making the patch': ['responseTo', 'reviewText'],
  'sending the answer': ['Reply.send'],
  'checking and injecting': [
    'decide',
    'admitPod',
    'reviewPod',
    'reviewKey',
    'planKey',
    'lookUp',
    'findCiphertext',
    'judge',
    'policiesFor',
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
  const { floor, product } = await interleave(
    { warmUp: 2, rounds: 21 },
    {
      floor: await loadOn(await startFloor(), requests, '"allowed":true'),
      product: await loadOn(webhook, requests, PATCHED),
    },
  );
  await stop(webhook.child);
  const both = (field) => ({ value: medianOf(product, field), floor: medianOf(floor, field) });
  return [
    { name: 'Pod mutations a second', unit: '/s', ...both('perSecond'), target: { leastRatio: 0.6 } },
    { name: 'Pod mutation, p99', unit: 'ms', ...both('p99'), target: { mostRatio: 2 } },
    { name: 'Pod mutation, processor time', unit: 'µs', ...both('cpu') },
    ...(await profile(cluster, reviews)),
  ];
}
