// Leaves what it made: deleting so many namespaces takes minutes, so the cluster is made anew after it.
import pLimit from 'p-limit';
import {
  api,
  pathOf,
  podManifest,
  rollWebhook,
  waitFor,
  webhookMetrics,
  webhookPods,
} from '../../cluster/support/index.ts';
import { prefixed } from '../../support/pods.ts';
import { replicaProcesses } from '../support/node-processes.ts';
import { COVERED, USER, appKeys, keyExchange, policy } from '../support/population.ts';
import { cpuMillisecondsOf, mebibytesOf } from '../support/processes.ts';
import { interleave, latenciesOf, median } from '../support/rounds.ts';
import { createKeyPair, createReady, createSecret, freshName, tenantNamespace, user } from '../support/tenant.ts';

const NAMESPACES = 500;
/** Of ten resources each. */
const APPS_PER_NAMESPACE = 2;
const POLICIES = 20;
const CLIENTS = 16;

async function fillNamespace(name) {
  await api.create({ kind: 'Namespace', metadata: { name, labels: COVERED } });
  const roleRef = { kind: 'ClusterRole', name: 'edit' };
  const subjects = [{ kind: 'User', name: USER.username }];
  await api.create({ kind: 'RoleBinding', metadata: { namespace: name, name: 'bench' }, roleRef, subjects });
  await waitFor('the binding', () => user.list('Secret', name));
  for (let app = 0; app < APPS_PER_NAMESPACE; app++) for (const object of appKeys(name, app)) await createReady(object);
}

async function fill() {
  // The tenant's own policy is the first. All of them cover every namespace here.
  for (let number = 1; number < POLICIES; number++) await api.create(policy(`scale-${number}`));
  const names = Array.from({ length: NAMESPACES }, (_, number) => `scale-${number}`);
  await pLimit(CLIENTS).map(names, fillNamespace);
}

async function latenciesIn(namespace, warmUp) {
  const annotations = prefixed({ encapsulate: 'ledger' });
  const admitPod = () =>
    user.create(podManifest(namespace, freshName(), { annotations }), { query: { dryRun: 'All' } });
  const times = await interleave(
    { warmUp, rounds: 10 },
    {
      'create a key pair': () => latenciesOf(30, () => createKeyPair(namespace)),
      'admit a Pod': () => latenciesOf(30, admitPod),
      'create a plain Secret': () => latenciesOf(30, () => createSecret(namespace)),
    },
  );
  const query = { fieldSelector: 'metadata.name!=ledger' };
  await api.send('DELETE', pathOf('QuantumKEMKeyPair', namespace), undefined, { query });
  return Object.fromEntries(Object.entries(times).map(([operation, runs]) => [operation, median(runs.flat())]));
}

async function requireAllHeld(pod) {
  const counts = [...(await webhookMetrics(pod)).matchAll(/^qubessec_resources\{.* (\d+)$/gm)];
  const held = counts.reduce((sum, [, count]) => sum + Number(count), 0);
  if (held < NAMESPACES * APPS_PER_NAMESPACE * 10) throw new Error(`A replica holds only ${held} resources.`);
}

/** The highest readings of any replica. */
async function usage() {
  const replicas = await replicaProcesses();
  const peaks = replicas.map((replica) => mebibytesOf(replica, 'VmHWM'));
  return { memory: Math.max(...peaks), cpu: Math.max(...replicas.map((replica) => cpuMillisecondsOf(replica))) };
}

/** Counts afterwards, since serving the metrics would add to the readings. */
async function usageWhenFull() {
  const readings = await usage();
  await Promise.all((await webhookPods()).map(requireAllHeld));
  return readings;
}

export async function measure() {
  const namespace = await tenantNamespace();
  for (const object of keyExchange(namespace, 'ledger')) await createReady(object);
  await rollWebhook();
  const newOnEmpty = await usage();
  // Filling the cluster warms the replicas up, so they must be warm before it too.
  const empty = await latenciesIn(namespace, 30);
  await fill();
  const full = await latenciesIn(namespace, 2);
  const loaded = await usageWhenFull();
  await rollWebhook();
  const newOnFull = await usageWhenFull();

  const latency = (operation) => ({
    name: `At scale, ${operation}`,
    unit: 'ms',
    value: full[operation],
    floor: empty[operation],
  });
  const start = (field) => ({ value: newOnFull[field], floor: newOnEmpty[field] });
  return [
    { ...latency('create a key pair'), target: { mostRatio: 1.2 } },
    { ...latency('admit a Pod'), target: { mostRatio: 1.2 } },
    latency('create a plain Secret'),
    { name: 'At scale, peak memory of a loaded replica', unit: 'MiB', value: loaded.memory, target: { most: 200 } },
    { name: 'At scale, peak memory of a new replica', unit: 'MiB', ...start('memory'), target: { most: 200 } },
    { name: 'At scale, CPU time to start a replica', unit: 'ms', ...start('cpu') },
  ];
}
