// Whether a cost grows faster than its work: each at the usual size, and at ten times that.
import { newKey, podRequest, runningPod } from '../../support/pod-requests.ts';
import { resource } from '../../support/memory-cluster.ts';
import { pod, rotate } from '../../support/pods.ts';
import { sealedSecret } from '../../support/sealed-secrets.ts';
import { clusterForSidecars, prepareSidecar } from '../support/local-sidecar.ts';
import { PATCHED, startWebhook } from '../support/local-webhook.ts';
import { USUAL_VALUES, passwords, sealingKeyIn } from '../support/population.ts';
import { cpuMillisecondsOf, mebibytesOf, stop } from '../support/processes.ts';
import { reviewOf } from '../support/reviews.ts';
import { interleave, latenciesOf, median } from '../support/rounds.ts';
import { openEcho, startApp } from '../support/traffic.ts';
import { startSidecarPair } from '../support/tunnel-pairs.ts';

const sizes = (what, usual) => ({ what, usual, tenfold: 10 * usual });
const VALUES = sizes('sealed values', USUAL_VALUES);
/** A key keeps at most 100. */
const REVISIONS = sizes('revisions', 10);
/** A sidecar takes 256 by default, and 1,000 with more memory. */
const CONNECTIONS = [sizes('connections', 25), sizes('connections', 100)];

/** `prepare` takes a size, and gives a function that measures the cost at that size once. */
async function growthOf(name, { what, usual, tenfold }, prepare, { unit = 'ms', warmUp = 5, rounds = 11 } = {}) {
  const { floor, value } = await interleave(
    { warmUp, rounds },
    { floor: await prepare(usual), value: await prepare(tenfold) },
  );
  const medians = { value: median(value), floor: median(floor) };
  return { name: `${name}, ${tenfold} ${what} against ${usual}`, unit, ...medians, target: { mostRatio: 10 } };
}

/** The CPU time that one call of `work` takes in these processes. */
const cpuOf =
  (processes, work, calls = 30) =>
  async () => {
    const before = cpuMillisecondsOf(...processes);
    await latenciesOf(calls, work);
    return (cpuMillisecondsOf(...processes) - before) / calls;
  };

/** For each size: the sealed secret `values-N`, and the key pair `rotated-N` with a ciphertext for its first revision. */
async function populate(cluster) {
  const { object: key } = await cluster.apply(sealingKeyIn('default'));
  for (const count of [VALUES.usual, VALUES.tenfold]) {
    await cluster.apply(await sealedSecret(`values-${count}`, key, passwords(count), { serviceAccounts: ['default'] }));
  }
  for (const count of [REVISIONS.usual, REVISIONS.tenfold]) {
    const name = `rotated-${count}`;
    await cluster.apply(resource('QuantumKEMKeyPair', name, { algorithm: 'ML-KEM-1024' }));
    await cluster.apply(resource('QuantumEncapsulateSecret', `${name}-sender`, { publicKeyRef: { name } }));
    for (let revision = 1; revision < count; revision++) await rotate(cluster, 'QuantumKEMKeyPair', name);
  }
  return key;
}

async function inWebhook(cluster, sealingKey) {
  const webhook = await startWebhook(cluster);
  const dryRun = (object, changes) => webhook.mutation(reviewOf(object, { dryRun: true, ...changes }));
  function costOf(request, expected = '"operation":"made"') {
    const send = webhook.connect();
    return cpuOf([webhook.child], () => send(request, expected));
  }
  const asking = runningPod(cluster);
  const { publicKey } = await newKey('ML-KEM-1024', 'kem');
  const podReview = dryRun(pod({ sign: 'signer-0' }));

  function admitOnEach(count) {
    const connections = Array.from({ length: count }, webhook.connect);
    return cpuOf([webhook.child], () => Promise.all(connections.map((send) => send(podReview, PATCHED))), 10);
  }
  const seal = async (count) => costOf(dryRun(await sealedSecret('new', sealingKey, passwords(count))));
  function answer(count) {
    const request = podRequest(asking, { publicKey, sealedSecret: { name: `values-${count}` } });
    return costOf(dryRun(request, { userInfo: asking.user }), '"operation":"secret"');
  }
  function rotateOnceMore(count) {
    const oldObject = cluster.get('QuantumKEMKeyPair', `rotated-${count}`);
    const rotated = { ...oldObject, spec: { ...oldObject.spec, revision: count + 1 } };
    return costOf(dryRun(rotated, { operation: 'UPDATE', oldObject }));
  }
  function decapsulate(count) {
    const spec = { privateKeyRef: { name: `rotated-${count}` }, ciphertextRef: { name: `rotated-${count}-sender` } };
    return costOf(dryRun(resource('QuantumDecapsulateSecret', 'new', spec)));
  }

  const rows = [];
  for (const [name, counts, prepare] of [
    ...CONNECTIONS.map((counts) => ['a Pod on each connection', counts, admitOnEach]),
    ['create a sealed secret', VALUES, seal],
    ['answer a Pod request', VALUES, answer],
    ['rotate a key pair', REVISIONS, rotateOnceMore],
    ['decapsulate with the oldest', REVISIONS, decapsulate],
  ]) {
    rows.push(await growthOf(`Webhook CPU time: ${name}`, counts, prepare));
  }
  await stop(webhook.child);
  return rows;
}

async function inSidecar(cluster) {
  const startWith = (annotationsFor) => async (count) => {
    const sidecar = await prepareSidecar(annotationsFor(count), cluster);
    return async () => {
      const child = await sidecar.start();
      const cpu = cpuMillisecondsOf(child);
      await stop(child);
      sidecar.emptyVolume();
      return cpu;
    };
  };
  const secret = (count) => ({ secret: `values-${count}` });
  const oldest = (count) => ({ decapsulate: `rotated-${count}`, ciphertext: `rotated-${count}-sender` });
  return [
    await growthOf('Sidecar CPU time: start', VALUES, startWith(secret), { warmUp: 1 }),
    await growthOf('Sidecar CPU time: start', REVISIONS, startWith(oldest), { warmUp: 1 }),
  ];
}

async function inTunnel(counts) {
  const appPort = await startApp();
  const pairs = {};
  for (const count of [counts.usual, counts.tenfold]) {
    const { port, ends } = await startSidecarPair(appPort);
    const connections = [];
    // One at a time, or the last handshakes would run out of time.
    while (connections.length < count) {
      connections.push(openEcho(port));
      await connections.at(-1).roundTrip();
    }
    pairs[count] = { ends, useAll: () => Promise.all(connections.map(({ roundTrip }) => roundTrip())) };
  }
  const memoryOf = (count) => () => Math.max(...pairs[count].ends.map((end) => mebibytesOf(end, 'RssAnon')));
  return [
    await growthOf('Tunnel CPU time: a round trip on each', counts, (count) =>
      cpuOf(pairs[count].ends, pairs[count].useAll, 10),
    ),
    await growthOf('Tunnel, private memory', counts, memoryOf, { unit: 'MiB' }),
  ];
}

export async function measure() {
  const cluster = await clusterForSidecars();
  const sealingKey = await populate(cluster);
  const rows = [...(await inWebhook(cluster, sealingKey)), ...(await inSidecar(cluster))];
  for (const counts of CONNECTIONS) rows.push(...(await inTunnel(counts)));
  return rows;
}
