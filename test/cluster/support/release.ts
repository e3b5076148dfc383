// The Helm release that the tests share.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { contentDigest } from '../harness/digest.ts';
import { CHART, IMAGE_CACHE } from '../harness/places.ts';
import { waitFor } from '../harness/wait.ts';
import { evidence } from '../leaks/evidence.ts';
import { api, pathOf } from './api.ts';
import { afterwards } from './cleanup.ts';
import { helm, kubectl } from './commands.ts';
import { isHelm3 } from './versions.ts';

/** The name of the release, and of its Deployment, Service, service account and webhook configurations. */
export const RELEASE = 'qubessec';
export const SYSTEM_NAMESPACE = 'qubessec-system';
export const WEBHOOK_USER = `system:serviceaccount:${SYSTEM_NAMESPACE}:${RELEASE}`;

const WEBHOOK_PODS = { labelSelector: 'app.kubernetes.io/name=qubessec,app.kubernetes.io/component=webhook' };
const VALUES = join(IMAGE_CACHE, 'values.json');

export function saveImageTags({ webhook, sidecar }) {
  // Debug logging gives the search for leaks the most to look at.
  const values = { logLevel: 'debug', image: { tag: webhook }, sidecar: { image: { tag: sidecar } } };
  // A sync that started by itself would complete or renew what a test is looking at.
  writeFileSync(VALUES, JSON.stringify({ ...values, sync: { schedule: '0 0 29 2 *' } }));
}

/** The images that were built last. */
export function productImages() {
  const { image, sidecar } = JSON.parse(readFileSync(VALUES, 'utf8'));
  return {
    webhook: `localhost/qubessec-webhook:${image.tag}`,
    sidecar: `localhost/qubessec-sidecar:${sidecar.image.tag}`,
  };
}

/** The webhook's Pods, without those that are ending. */
export async function webhookPods() {
  return (await api.list('Pod', SYSTEM_NAMESPACE, WEBHOOK_PODS)).filter((pod) => !pod.metadata.deletionTimestamp);
}

export async function webhookMetrics({ metadata }) {
  const metrics = await api.send('GET', `${pathOf('Pod', SYSTEM_NAMESPACE, `${metadata.name}:8080`)}/proxy/metrics`);
  evidence.shown('metrics', metadata.name, metrics);
  return metrics;
}

async function isRolledOut() {
  const { metadata, spec, status } = await api.get('Deployment', SYSTEM_NAMESPACE, RELEASE);
  const pods = await api.list('Pod', SYSTEM_NAMESPACE, WEBHOOK_PODS);
  const counts = [pods.length, status.updatedReplicas, status.readyReplicas];
  return status.observedGeneration === metadata.generation && counts.every((count) => count === spec.replicas);
}

function admitsResources(namespace) {
  const metadata = { namespace, name: 'is-the-webhook-up' };
  return api.create({ kind: 'QuantumRandomNumber', metadata, spec: { bytes: 32 } }, { query: { dryRun: 'All' } });
}

/** Waits until every replica is of the current version and ready, no other is left, and admission works. */
export async function waitForWebhook(namespace = 'default') {
  const hint = `see: npm run cluster -- exec kubectl -n ${SYSTEM_NAMESPACE} logs deployment/${RELEASE}`;
  await waitFor(`the webhook (${hint})`, async () => (await isRolledOut()) && admitsResources(namespace), {
    interval: 250,
  });
}

/** Replaces every replica, one at a time. */
export async function rollWebhook() {
  await kubectl(['-n', SYSTEM_NAMESPACE, 'rollout', 'restart', `deployment/${RELEASE}`]);
  await waitForWebhook();
}

/** Runs `helm upgrade --install` with the test images and `values`, and does not wait. */
export function helmUpgrade(values = {}, { chart = CHART, flags = [] } = {}) {
  const where = [`--namespace=${SYSTEM_NAMESPACE}`, '--create-namespace', '--history-max=3'];
  return helm(['upgrade', '--install', RELEASE, chart, ...where, `--values=${VALUES}`, '--values=-', ...flags], {
    input: values,
  });
}

const releaseRecords = (selector) =>
  api.list('Secret', SYSTEM_NAMESPACE, { labelSelector: `owner=helm,name=${RELEASE},${selector}` });

/** Helm 3 patches from the client, where no other owner of a field can conflict with it. */
const overwriteFlags = async () => ((await isHelm3()) ? [] : ['--force-conflicts', '--server-side=true']);

const releaseDigest = () => contentDigest([CHART, VALUES]);

/** Puts the release back as the harness installs it, whatever a test has done to it. */
export async function restoreRelease() {
  // A Helm that was killed leaves a record that blocks every later upgrade.
  for (const { metadata } of await releaseRecords('status notin (deployed,superseded)')) {
    await api.remove('Secret', SYSTEM_NAMESPACE, metadata.name);
  }
  await helmUpgrade({}, { flags: ['--take-ownership', ...(await overwriteFlags())] });
  await waitForWebhook();
  const { metadata } = await api.get('Deployment', SYSTEM_NAMESPACE, RELEASE);
  const [record] = await releaseRecords('status=deployed');
  const annotations = { 'qubessec-test': `${releaseDigest()} ${metadata.generation}` };
  await api.patch('Secret', SYSTEM_NAMESPACE, record.metadata.name, { metadata: { annotations } });
}

/** Upgrades the release unless the chart, the images and the Deployment are as `restoreRelease` left them. */
export async function ensureRelease() {
  const [record] = await releaseRecords('status=deployed');
  const deployment = await api.find('Deployment', SYSTEM_NAMESPACE, RELEASE);
  const expected = `${releaseDigest()} ${deployment?.metadata.generation}`;
  if (record?.metadata.annotations?.['qubessec-test'] === expected) return waitForWebhook();
  console.error('Installing qubessec');
  return restoreRelease();
}

/** Gives the release other values until the test ends. */
export async function useValues(values) {
  afterwards(restoreRelease);
  await helmUpgrade(values, { flags: await overwriteFlags() });
  await waitForWebhook(values.namespaces?.[0]);
}

/** Takes every replica away until the test ends, or until it calls `restoreRelease`. */
export async function stopWebhook() {
  afterwards(ensureRelease);
  await api.patch('Deployment', SYSTEM_NAMESPACE, RELEASE, { spec: { replicas: 0 } });
  await waitFor('the webhook to end', async () => (await api.list('Pod', SYSTEM_NAMESPACE, WEBHOOK_PODS)).length === 0);
}
