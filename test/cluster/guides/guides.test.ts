// Runs every step of getting started and of each guide, in order, and compares the output that the page shows.
import { beforeAll, expect, it } from 'vitest';
import { GUIDES } from '../../support/guides.ts';
import { operatorExport } from '../../support/operator-export.ts';
import { defineOperatorKinds, recreate, removeOperatorKinds } from '../commands/operator.ts';
import { REDIS_IMAGE, TOOLS_IMAGE, loadDebianImage } from '../harness/images.ts';
import { api, qubessec, secretData } from '../support/index.ts';
import { dataKeys } from './data-keys.ts';
import { Reader } from './reader.ts';
import { backup, gitOps, sealedSecrets } from './sealing.ts';

async function tunnels(reader) {
  await loadDebianImage(REDIS_IMAGE);
  // The cluster has no DNS, and the test image has no entrypoint that runs its arguments.
  await reader.run('kubectl create service clusterip redis --tcp=16379 --save-config');
  const { clusterIP } = (await api.get('Service', reader.namespaces.default, 'redis')).spec;
  const example = reader.adapt(reader.read('examples/tunnel.yaml')).replaceAll('args:', 'command:');
  reader.write('examples/tunnel.yaml', `${example}      hostAliases: [{ ip: ${clusterIP}, hostnames: [redis] }]\n`);
}

async function keyExchange(reader) {
  await reader.followSteps();
  const [sent, received] = await Promise.all(
    ['shop', 'billing'].map(async (team) => String((await secretData(reader.namespaces[team], 'invoices')).key)),
  );
  expect([sent.length, sent === received]).toEqual([64, true]);
}

async function certificates(reader) {
  await reader.followSteps();
  const { web, pki } = reader.namespaces;
  const trusted = String((await secretData(web, 'api'))['ca.crt']);
  expect(trusted).toBe(String((await secretData(pki, 'root'))['tls.crt']));
  expect(trusted).not.toContain(reader.read('root.crt'));
}

async function policy(reader, { onTestFinished }) {
  onTestFinished(() => api.remove('QuantumPolicy', '', reader.namespaces.payments));
  await reader.followThrough('Audit');
  // The label has the next run remove the policy if this one is killed.
  await reader.run('kubectl label quantumpolicy payments qubessec-test=true');
  await reader.run('qubessec status -n payments --strict', { fails: true });
}

async function migration(reader, { onTestFinished }) {
  const namespace = reader.namespaces.default;
  onTestFinished(removeOperatorKinds);
  await defineOperatorKinds();
  await recreate(operatorExport(), namespace);
  const before = await secretData(namespace, 'ledger-keys');
  await reader.followSteps();
  expect((await api.get('QuantumKEMKeyPair', namespace, 'ledger')).status.status).toBe('Success');
  expect(await secretData(namespace, 'ledger-keys')).toMatchObject(before);
}

/** What a guide needs first, or must achieve. The steps that such a function leaves are taken after it. */
const SCENARIOS = {
  'docs/guides/backup.md': backup,
  'docs/guides/certificates.md': certificates,
  'docs/guides/data-keys.md': dataKeys,
  'docs/guides/gitops.md': gitOps,
  'docs/guides/key-exchange.md': keyExchange,
  'docs/guides/migration.md': migration,
  'docs/guides/policy.md': policy,
  'docs/guides/sealed-secrets.md': sealedSecrets,
  'docs/guides/signing.md': () => loadDebianImage(TOOLS_IMAGE),
  'docs/guides/tunnels.md': tunnels,
};
const readers = new Map(GUIDES.map((path) => [path, new Reader(path)]));

beforeAll(async () => {
  expect(GUIDES).toEqual(expect.arrayContaining(Object.keys(SCENARIOS)));
  // Running the CLI once builds it.
  await Promise.all([qubessec(['--version']), ...readers.values().map((reader) => reader.prepare())]);
}, 120_000);

it.concurrent.for(GUIDES)('%s works as written', async (path, context) => {
  await SCENARIOS[path]?.(readers.get(path), context);
  await readers.get(path).followSteps();
});
