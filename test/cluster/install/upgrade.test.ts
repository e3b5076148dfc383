import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { CONFIGURATIONS, waitForRenewalToEnd } from '../support/identity.ts';
import {
  CHART,
  RELEASE,
  afterwards,
  api,
  freshNamespace,
  helmUpgrade,
  kubectl,
  restoreRelease,
  secretData,
  waitFor,
  waitForWebhook,
  webhookPods,
} from '../support/index.ts';
import { keyPair } from './objects.ts';
import { requestsDuring } from './steady-requests.ts';

async function clientConfigs() {
  const configurations = await Promise.all(CONFIGURATIONS.map((kind) => api.get(kind, '', RELEASE)));
  return configurations.map(({ metadata, webhooks }) => ({
    generation: metadata.generation,
    written: webhooks.every(({ clientConfig }) => clientConfig.caBundle && clientConfig.service.path),
  }));
}

test('an upgrade that replaces every replica meets no field conflict and fails no request', async () => {
  const namespace = await freshNamespace();
  await waitForRenewalToEnd();
  const [before, oldPods] = [await clientConfigs(), await webhookPods()];
  afterwards(restoreRelease);

  const admit = async () =>
    (await api.create(keyPair(namespace, 'steady'), { query: { dryRun: 'All' } })).status.status;
  const outcomes = await requestsDuring(admit, async () => {
    await helmUpgrade({ podAnnotations: { upgraded: 'true' } });
    await waitForWebhook();
  });

  expect(new Set(outcomes)).toEqual(new Set(['Success']));
  const names = (pods) => new Set(pods.map(({ metadata }) => metadata.name));
  expect(names(await webhookPods()).isDisjointFrom(names(oldPods))).toBe(true);
  // The same generation means that nobody wrote to them, even for a moment.
  expect(await clientConfigs()).toEqual(before.map(({ generation }) => ({ generation, written: true })));
});

test('an upgrade brings new CRDs, and the keys stay', async () => {
  const namespace = await freshNamespace();
  await api.create(keyPair(namespace, 'kept'));
  const before = await secretData(namespace, 'kept');

  const chart = mkdtempSync(join(tmpdir(), 'qubessec-chart-'));
  afterwards(() => rmSync(chart, { recursive: true }));
  cpSync(CHART, chart, { recursive: true });
  const file = join(chart, 'generated/crds/quantumkemkeypairs.yaml');
  const crd = parse(readFileSync(file, 'utf8'));
  crd.spec.versions[0].additionalPrinterColumns.push({ name: 'Newer', type: 'string', jsonPath: '.kind' });
  writeFileSync(file, JSON.stringify(crd));
  afterwards(restoreRelease);
  await helmUpgrade({}, { chart });

  const table = () => kubectl(['get', 'quantumkemkeypairs.qubessec.io', `--namespace=${namespace}`]);
  await waitFor('the new column', async () => (await table()).includes('NEWER'));
  expect(await secretData(namespace, 'kept')).toEqual(before);
});
