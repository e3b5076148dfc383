// A bundle from Git, applied and awaited by the library that Flux's kustomize-controller uses.
import { randomBytes } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { succeeded } from '../harness/processes.ts';
import { certificate, derivedKey, encapsulation, exchange, keyPair } from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';
import { api, freshNamespace, podExec, podManifest, qubessec, secretData, tryRun, waitFor } from '../support/index.ts';

const password = randomBytes(16).toString('hex');
let namespace, bundle;

/** `flux-apply` applies every object, then waits until all are ready. */
function tryReconcile(objects, ...flags) {
  return tryRun('flux-apply', flags, { input: objects.map((object) => JSON.stringify(object)).join('\n') });
}

/** What Flux did to each object, leaving out those in which it saw no drift. */
async function reconcile(objects, ...flags) {
  const actions = Object.entries(JSON.parse(succeeded(await tryReconcile(objects, ...flags)).stdout));
  expect(actions).toHaveLength(objects.length);
  return Object.fromEntries(actions.filter(([, action]) => action !== 'unchanged'));
}

function deployment() {
  const labels = { app: 'shop' };
  const annotations = { 'qubessec.io/decapsulate': 'ledger', 'qubessec.io/ciphertext': 'sender' };
  const env = [{ name: 'PASSWORD', valueFrom: { secretKeyRef: { name: 'db', key: 'password' } } }];
  const { spec } = podManifest(namespace, 'shop', { container: { env } });
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { namespace, name: 'shop' },
    spec: { selector: { matchLabels: labels }, template: { metadata: { labels, annotations }, spec } },
  };
}

const isSettled = ({ metadata }) => !metadata.annotations?.['qubessec.io/unsettled'];
const settled = (kind, name) => waitFor(name, () => api.get(kind, namespace, name).then((it) => isSettled(it) && it));
const edited = (name, changes) =>
  bundle.map((object) =>
    object.metadata.name === name ? { ...object, spec: { ...object.spec, ...changes } } : object,
  );

let firstActions;
beforeAll(async () => {
  namespace = await freshNamespace();
  // The sealing key comes first, since values are sealed to it. Its manifest is in Git too.
  const sealing = sealingKey('sealing', {}, { namespace });
  await reconcile([sealing]);
  const key = await api.get('QuantumKEMKeyPair', namespace, 'sealing');
  bundle = [
    sealing,
    ...exchange({ namespace }),
    certificate('root', { certType: 'ca' }, { namespace }),
    certificate('leaf', { parentCARef: { name: 'root' }, subjectAltNames: ['shop.example'] }, { namespace }),
    await sealedSecret('db', key, { password }, {}, { namespace }),
    deployment(),
  ];
  // Flux sorts by kind, so the Deployment and the dependants come before the keys that they need.
  firstActions = await reconcile(bundle, '--timeout=2m');
});

it('one reconciliation makes the whole bundle ready, and the app has its key and its password', async () => {
  expect(Object.values(firstActions)).toEqual(Array(bundle.length - 1).fill('created'));
  const [{ metadata }] = await api.list('Pod', namespace);
  const script = 'read expected; test "$PASSWORD" = "$expected" && wc -c < $QUBESSEC_DIR/ledger/key';
  const result = await podExec(namespace, metadata.name, ['sh', '-c', script], { input: `${password}\n` });
  expect(result).toMatchObject({ code: 0, stdout: '32\n' });
});

it('the next reconciliations see no drift, and their dry runs write no Secret', async () => {
  for (const { kind, metadata } of bundle) await settled(kind, metadata.name);
  const versions = async () => (await api.list('Secret', namespace)).map(({ metadata }) => metadata.resourceVersion);
  const before = await versions();
  expect([await reconcile(bundle), await reconcile(bundle)]).toEqual([{}, {}]);
  expect(await versions()).toEqual(before);
});

it('a rotation in the cluster is no drift, and outlives a later commit to the same resource', async () => {
  await qubessec(['rotate', 'qkkp/sealing', `--namespace=${namespace}`]);
  const { status } = await settled('QuantumKEMKeyPair', 'sealing');
  expect(status.revision).toBe(2);
  const rotated = await secretData(namespace, 'sealing');
  expect(await reconcile(bundle)).toEqual({});

  bundle[0].metadata.labels = { team: 'shop' };
  expect(await reconcile(bundle)).toEqual({ 'QuantumKEMKeyPair/sealing': 'configured' });
  expect((await settled('QuantumKEMKeyPair', 'sealing')).status).toMatchObject({
    revision: 2,
    fingerprint: status.fingerprint,
  });
  expect(await secretData(namespace, 'sealing')).toEqual(rotated);
  expect(String((await secretData(namespace, 'db')).password)).toBe(password);
});

it('a rotation in Git happens once', async () => {
  const before = await api.get('QuantumKEMKeyPair', namespace, 'ledger');
  bundle = edited('ledger', { revision: 2 });
  expect(await reconcile(bundle)).toEqual({ 'QuantumKEMKeyPair/ledger': 'configured' });
  const { status } = await settled('QuantumKEMKeyPair', 'ledger');
  expect(status.fingerprint).not.toBe(before.status.fingerprint);
  expect(await reconcile(bundle)).toEqual({});
  expect((await api.get('QuantumKEMKeyPair', namespace, 'ledger')).status).toEqual(status);
});

it.each([
  ['another algorithm', { algorithm: 'ML-KEM-1024' }, 'spec.algorithm'],
  ['a rotation of a Secret that is immutable', { revision: 2 }, 'immutable'],
])("Flux's force does not replace a key pair when %s is refused", async (_, changes, cause) => {
  const place = { namespace: await freshNamespace() };
  const pair = (spec) => keyPair('pair', { deletionPolicy: 'Delete', ...spec }, place);
  await reconcile([pair()]);
  const stored = await waitFor('the follow-up', () =>
    api.get('QuantumKEMKeyPair', place.namespace, 'pair').then((it) => isSettled(it) && it),
  );
  await api.patch('Secret', place.namespace, 'pair', { immutable: true });

  const { code, stderr } = await tryReconcile([pair(changes)], '--force');
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(cause) });
  const after = await api.get('QuantumKEMKeyPair', place.namespace, 'pair');
  expect(after).toMatchObject({ metadata: { uid: stored.metadata.uid }, status: stored.status });
});

it('Flux waits for a resource that is Pending', async () => {
  const orphan = derivedKey('orphan', 'nothing', {}, { namespace });
  const { code, stderr } = await tryReconcile([orphan], '--timeout=1s');
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/timeout.*orphan.*InProgress/s) });
});

it('Flux gives up at once on a resource that has Failed', async () => {
  const mismatch = encapsulation('mismatch', 'late', { algorithm: 'ML-KEM-1024' }, { namespace });
  await api.create(mismatch);
  await api.create(keyPair('late', {}, { namespace }));
  await waitFor(
    'the failure',
    async () => (await api.get(mismatch.kind, namespace, 'mismatch')).status.status === 'Failed',
  );
  const { code, stderr } = await tryReconcile([mismatch], '--timeout=10s');
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/stalled.*mismatch/s) });
});
