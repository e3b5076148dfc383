import pLimit from 'p-limit';
import { POD_REQUEST_AUDIENCE, POD_REQUEST_KIND } from '../../../shared/api/pod-request.ts';
import { accountToken, api, podManifest, startPod, waitFor } from '../../cluster/support/index.ts';
import { newKey, podRequest } from '../../support/pod-requests.ts';
import { sealedSecret } from '../../support/sealed-secrets.ts';
import { watchCpu } from '../support/node-processes.ts';
import { passwords, sealingKeyIn, workloadCA } from '../support/population.ts';
import { interleave, medianOf, saturate } from '../support/rounds.ts';
import { createReady, tenantNamespace } from '../support/tenant.ts';
import { IDLE_WEBHOOKS, NO_WEBHOOK, copyKinds } from '../support/without-webhook.ts';

const CLIENTS = 16;
const ROUND_SECONDS = 1;
const REFRESHES = 500;
const LEAST_RATIOS = { first: 0.4, unchanged: 0.6 };

/** Gives a function that sends a request as this Pod's sidecar does, with two tokens of its own. */
async function senderFor(pod, agentOptions) {
  const { namespace } = pod.metadata;
  const tokenFor = (audience) => accountToken({ namespace, account: 'default', pod, audience });
  const client = api.withToken(await tokenFor(), agentOptions);
  const token = await tokenFor(POD_REQUEST_AUDIENCE);
  return (spec, group = 'qubessec.io') =>
    client.create(
      { ...podRequest({ namespace, token }, spec), apiVersion: `${group}/v1` },
      { query: { dryRun: 'All' } },
    );
}

async function ask(send, spec, expected) {
  const { status } = await send(spec);
  if (status.result !== expected) throw new Error(`The answer is ${status.result}, not ${expected}.`);
  return status;
}

/** For sizing: in a cluster, each refresh comes on a new connection, with tokens that the API server has not cached. */
async function costOfRefresh(pod, spec, cpuDuring) {
  const senders = [];
  while (senders.length < REFRESHES) senders.push(await senderFor(pod));
  const cpu = await cpuDuring(() => pLimit(4).map(senders, (send) => ask(send, spec, 'Unchanged')));
  return [
    {
      name: '… one refresh on a new connection, CPU time in the API server and etcd',
      unit: 'ms',
      value: cpu.kubernetes / REFRESHES,
    },
    {
      name: '… one refresh on a new connection, CPU time in the replicas',
      unit: 'ms',
      value: cpu.replicas / REFRESHES,
    },
  ];
}

async function requestsIn(namespace) {
  await createReady(workloadCA(namespace));
  const key = await createReady(sealingKeyIn(namespace));
  await createReady(await sealedSecret('db', key, passwords(), { serviceAccounts: ['default'] }, { namespace }));
  const publicKeyOf = async (...algorithm) => (await newKey(...algorithm)).publicKey;
  return {
    'an identity': {
      identity: { caRef: { name: 'workloads' } },
      publicKey: await publicKeyOf('ML-DSA-65', 'signature'),
    },
    'sealed values': { sealedSecret: { name: 'db' }, publicKey: await publicKeyOf('ML-KEM-1024', 'kem') },
  };
}

export async function measure() {
  const namespace = await tenantNamespace();
  await copyKinds(namespace, [POD_REQUEST_KIND]);
  const pod = await startPod(podManifest(namespace, 'asking'));
  const [send, cpuDuring] = [await senderFor(pod, { keepAlive: true }), await watchCpu()];

  const rateOf = (work) => async () => {
    let load;
    const cpu = await cpuDuring(async () => (load = await saturate(Array(CLIENTS).fill(), ROUND_SECONDS, work)));
    const { perSecond, latencies } = load;
    return { perSecond, kubernetes: cpu.kubernetes / latencies.length, replicas: cpu.replicas / latencies.length };
  };

  const rows = [];
  for (const [subject, spec] of Object.entries(await requestsIn(namespace))) {
    for (const group of [NO_WEBHOOK, IDLE_WEBHOOKS]) await waitFor('the copied CRDs', () => send(spec, group));
    const { etag } = await ask(send, spec, 'Issued');
    const { floor, idle, ...sorts } = await interleave(
      { warmUp: 5, rounds: 7 },
      {
        first: rateOf(() => ask(send, spec, 'Issued')),
        floor: rateOf(() => send(spec, NO_WEBHOOK)),
        unchanged: rateOf(() => ask(send, { ...spec, etag }, 'Unchanged')),
        idle: rateOf(() => send(spec, IDLE_WEBHOOKS)),
      },
    );
    const both = (runs, field) => ({ value: medianOf(runs, field), floor: medianOf(floor, field) });
    for (const [sort, runs] of Object.entries(sorts)) {
      const name = `Pod requests a second for ${subject}, ${sort}`;
      const target = { leastRatio: LEAST_RATIOS[sort] };
      rows.push(
        { name, unit: '/s', ...both(runs, 'perSecond'), against: 'a dry run with no webhook', target },
        { name: '… CPU time in the API server and etcd', unit: 'ms', ...both(runs, 'kubernetes') },
        { name: '… CPU time in the replicas', unit: 'ms', value: medianOf(runs, 'replicas') },
      );
    }
    rows.push({ name: '… that dry run past two webhooks that only allow', unit: '/s', ...both(idle, 'perSecond') });
    rows.push(...(await costOfRefresh(pod, { ...spec, etag }, cpuDuring)));
  }
  return rows;
}
