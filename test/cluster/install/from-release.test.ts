// Installs each earlier release, uses it, and upgrades it to the checkout. The tests of a release run in order.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { fieldsOf, lost, metricsIn } from '../../released/fields.ts';
import { AWAITED, PENDING, POD_ANNOTATIONS, POLICY, READY, messageSecret, resource } from '../../released/objects.ts';
import { RELEASES, builtRelease, namesOf } from '../../released/releases.ts';
import { backedUp } from '../../support/resources.ts';
import { loadReleasedImages } from '../harness/images.ts';
import { SIDECAR, sidecarStatus } from '../pods/manifests.ts';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  api,
  bindRole,
  createForTest,
  freshNamespace,
  helm,
  helmUpgrade,
  productImages,
  secretData,
  tryQubessec,
  tryRun,
  waitFor,
  waitForWebhook,
  webhookMetrics,
  webhookPods,
} from '../support/index.ts';
import { removeEverything } from './removal.ts';
import { requestsDuring } from './steady-requests.ts';
import { Tenant } from './tenant.ts';

const named = (name) => READY.find(({ metadata }) => metadata.name === name);
const WITH_SECRETS = READY.filter(({ kind }) => kind !== 'QuantumVerifySignature');
/** The release rotates these. So `sender` and `signed` are left with a kept revision of their key pairs. */
const ROTATED = ['ledger', 'signer', 'web', 'seed'].map(named);
const GENERATIONS = ['old', 'new'];
const PAIRINGS = GENERATIONS.flatMap((client) => GENERATIONS.map((server) => [`${client}-client`, `${server}-server`]));
/** What the test of public names leaves out: these need a cluster, and `selftest` takes seconds. */
const commandLines = (namespace) => [
  `check -n ${namespace} -o json`,
  `status -n ${namespace} -o json`,
  `status -n ${namespace} -o cyclonedx`,
  `rotate qkkp/ledger --cascade --dry-run -n ${namespace} -o json`,
  `sync --dry-run -n ${namespace} -o json`,
  `prune -n ${namespace} -o json`,
  'selftest -o json',
];

describe.each(RELEASES)('an upgrade from release $version', (release) => {
  let folder;
  let tenant;
  /** What the release made. */
  const old = { firstResults: new Map() };

  const secrets = () => api.list('Secret', tenant.namespace);
  const statuses = () => Promise.all([...READY, ...PENDING].map(async (object) => (await tenant.get(object)).status));
  const metrics = async () => (await Promise.all((await webhookPods()).map(webhookMetrics))).flatMap(metricsIn);
  const sidecarImageOf = ({ spec }) => spec.initContainers.find(({ name }) => name === SIDECAR).image;

  async function installRelease() {
    folder = await builtRelease(release);
    const values = { logLevel: 'debug', ...(await loadReleasedImages(release, folder)) };
    await removeEverything();
    const where = [`--namespace=${SYSTEM_NAMESPACE}`, '--create-namespace'];
    await helm(['install', RELEASE, join(folder, 'manifests/chart'), ...where, '--values=-'], { input: values });
    await waitForWebhook();
  }

  async function makeResources() {
    await createForTest(POLICY);
    tenant = new Tenant(await freshNamespace({ labels: POLICY.spec.namespaceSelector.matchLabels }));
    for (const object of [messageSecret('notes'), ...READY, ...PENDING]) await tenant.apply(object);
    for (const object of READY) await tenant.ready(object);
    for (const object of ROTATED) {
      old.firstResults.set(object, await tenant.result(object));
      await tenant.setRevision(object, 2);
    }
    await tenant.apply(resource('QuantumRandomNumber', 'retained'));
    await api.remove('QuantumRandomNumber', tenant.namespace, 'retained');
    await waitFor(
      'the owner',
      async () => (await api.get('Secret', tenant.namespace, 'seed')).metadata.ownerReferences,
    );
  }

  beforeAll(async () => {
    await installRelease();
    await makeResources();
    for (const role of ['qubessec-publisher', 'qubessec-peer-reader']) {
      await bindRole(tenant.namespace, role, `system:serviceaccount:${tenant.namespace}:default`);
    }
    old.pods = await tenant.startPods('old');
    old.key = await tenant.file('old-client', 'orders/key');
    [old.secrets, old.statuses, old.metrics] = await Promise.all([secrets(), statuses(), metrics()]);
  });

  test('starts from every kind and every Pod annotation of that release', () => {
    const listed = (pattern) => namesOf(release).flatMap((name) => pattern.exec(name)?.[1] ?? []);
    const kinds = [POLICY, ...READY].map(({ kind }) => kind);
    const annotations = Object.values(POD_ANNOTATIONS).flatMap(Object.keys);
    const unused = [
      ...lost(listed(/^kind (\w+)/), kinds),
      ...lost(
        listed(/^Pod annotation (.+)/),
        annotations.map((name) => name.split('.')[0]),
      ),
    ];
    expect(unused, 'Add these to test/released/objects.ts.').toEqual([]);
    expect(old.statuses.filter(({ status }) => status === 'Pending')).toHaveLength(PENDING.length);
  });

  test('fails no request, while replicas of both versions answer', async ({ annotate }) => {
    const busy = new Tenant(await freshNamespace());
    await busy.apply(named('ledger'));
    const requests = [
      (name) => busy.apply(resource('QuantumEncapsulateSecret', name, { publicKeyRef: { name: 'ledger' } })),
      (name) => busy.apply(resource('QuantumSignatureKeyPair', name)),
      (name) => busy.patch(named('ledger'), { metadata: { labels: { last: name } } }),
      (name) => api.create(tenant.pod('server', name), { query: { dryRun: 'All' } }),
    ];
    const request = async (count) => {
      const answer = await requests[count % requests.length](`steady-${count}`);
      return answer.kind === 'Pod' ? sidecarImageOf(answer) : answer.status.status;
    };
    const upgrade = async () => {
      await helmUpgrade();
      await waitForWebhook();
    };

    const outcomes = await requestsDuring(request, upgrade, { interval: 100 });

    expect(new Set(outcomes)).toEqual(new Set(['Success', sidecarImageOf(old.pods[0]), productImages().sidecar]));
    await annotate(`${outcomes.length} requests were made during the upgrade.`);
  });

  test('writes to no Secret, and keeps every status', async () => {
    expect(await secrets()).toEqual(old.secrets);
    // A later version may add fields to a status.
    expect(await statuses()).toMatchObject(old.statuses);
  });

  test('refuses an edit of a key in a Secret that only the release has written', async () => {
    const edit = () => api.patch('Secret', tenant.namespace, 'ledger', { data: { private_key: null } });
    await expect(edit()).rejects.toThrow('data that qubessec wrote');
  });

  test('changes no key when the same manifests are applied again', async () => {
    for (const object of READY)
      await tenant.apply({ ...object, metadata: { ...object.metadata, labels: { again: 'true' } } });
    for (const object of READY) await tenant.ready(object);
    const contents = (list) => list.map(({ metadata, data }) => ({ uid: metadata.uid, data }));
    expect(contents(await secrets())).toEqual(contents(old.secrets));
    expect(await statuses()).toMatchObject(
      old.statuses.map(({ status, fingerprint }) => ({ status, ...(fingerprint && { fingerprint }) })),
    );
  });

  test("keeps the release's policy in force", async () => {
    const weak = resource('QuantumKEMKeyPair', 'weak', { algorithm: 'ML-KEM-512' });
    await expect(tenant.apply(weak)).rejects.toThrow('minSecurityLevel');
  });

  test("works with the release's CLI, and today's prints every JSON field that it does", async () => {
    const fieldsFrom = ({ code, stdout, stderr }) => {
      expect(code, stdout + stderr).toBe(0);
      return fieldsOf(JSON.parse(stdout));
    };
    for (const line of commandLines(tenant.namespace)) {
      const args = line.split(' ');
      const runs = [tryRun(process.execPath, [join(folder, 'dist/qubessec.js'), ...args]), tryQubessec(args)];
      const [released, today] = (await Promise.all(runs)).map(fieldsFrom);
      expect(lost(released, today), line).toEqual([]);
    }
  });

  test('gives old and new Pods the same keys, as peers in both directions', async () => {
    const pods = await tenant.startPods('new');
    expect(pods.map(sidecarImageOf)).toEqual(pods.map(() => productImages().sidecar));

    expect(await tenant.file('old-client', 'orders/key')).toEqual(old.key);
    for (const [client, server] of PAIRINGS) {
      const peerKey = () => tenant.file(server, `orders/peers/${tenant.namespace}/${client}/key`);
      expect(await waitFor(`${client} at ${server}`, peerKey)).toEqual(await tenant.file(client, 'orders/key'));
    }
    const { key } = await secretData(tenant.namespace, 'session');
    for (const job of ['old-job', 'new-job']) {
      expect(String(await tenant.file(job, 'ledger/key', '/keys'))).toBe(key.toString('hex'));
    }
  });

  test.for([
    ['old-client', 'new-server'],
    ['new-client', 'old-server'],
  ])('lets %s and %s check signatures, tokens and messages through their sockets', async ([client, server]) => {
    const [message, audience] = [btoa('ship 12 crates'), 'billing'];
    const { signature } = await tenant.callSocket(server, 'signer/sign', { message });
    expect(await tenant.callSocket(client, 'signer/verify', { message, signature })).toMatchObject({ valid: true });

    const { token } = await tenant.callSocket(server, 'signer/token', { audience });
    const verified = await tenant.callSocket(client, 'signer/verify-token', { token, audience });
    expect(verified).toMatchObject({ claims: { aud: audience } });

    const { ciphertext } = await tenant.callSocket(client, 'orders/encrypt', { plaintext: message });
    expect(await tenant.callSocket(server, 'orders/decrypt', { ciphertext })).toMatchObject({ plaintext: message });
  });

  test('completes what was Pending', async () => {
    for (const object of [...AWAITED, messageSecret('late-notes')]) await tenant.apply(object);
    // Secrets are not watched, so what waits for one needs a touch.
    await tenant.patch(PENDING.at(-1), { metadata: { annotations: { 'qubessec.io/touch': 'now' } } });
    for (const object of PENDING) expect((await tenant.result(object)).data).not.toEqual([]);
  });

  test('gives a retained Secret back to its resource', async () => {
    const { data } = old.secrets.find(({ metadata }) => metadata.name === 'retained');
    const retained = await tenant.apply(resource('QuantumRandomNumber', 'retained'));
    expect((await tenant.result(retained)).data).toEqual(Object.entries(data));
  });

  test('rotates every old key, which old sidecars follow, and rolls each back', async () => {
    const before = new Map();
    for (const object of WITH_SECRETS) {
      const { revision } = (await tenant.get(object)).status;
      const result = await tenant.result(object);
      before.set(object, { revision, result });
      expect((await tenant.setRevision(object, 3)).data, object.metadata.name).not.toEqual(result.data);
    }

    await tenant.refreshSecretsOf('old-server');
    for (const [path, secret, key] of [
      ['tls/tls.crt', 'web', 'tls.crt'],
      ['signer/public_key', 'signer', 'public_key'],
    ]) {
      const rotated = (await secretData(tenant.namespace, secret))[key];
      await waitFor(`the new ${path}`, async () => rotated.equals(await tenant.file('old-server', path)));
    }

    // The root that a rollback leaves stays trusted, after the one that comes back.
    const { 'tls.crt': rotatedRoot } = await secretData(tenant.namespace, 'root');
    const bundle = before.get(named('root')).result.data.find(([key]) => key === 'ca.crt');
    bundle[1] = Buffer.concat([Buffer.from(bundle[1], 'base64'), rotatedRoot]).toString('base64');

    for (const [object, { revision, result }] of before) {
      expect(await tenant.setRevision(object, revision), object.metadata.name).toEqual(result);
    }
  });

  test('rolls back to the revisions that the release kept', async () => {
    for (const [object, result] of old.firstResults) {
      expect(await tenant.setRevision(object, 1), object.metadata.name).toEqual(result);
    }
  });

  test('refuses a backup of a Secret that the release wrote, over the revisions made since', async () => {
    for (const { metadata } of ROTATED) {
      const backup = backedUp(old.secrets.find((secret) => secret.metadata.name === metadata.name));
      await expect(api.replace({ ...backup, kind: 'Secret' })).rejects.toThrow('back to an earlier state');
    }
  });

  test('renews an old certificate with its key', async () => {
    const before = await secretData(tenant.namespace, 'web');
    await tenant.patch(named('web'), { metadata: { annotations: { 'qubessec.io/renew': 'force' } } });
    await tenant.ready(named('web'));
    const after = await secretData(tenant.namespace, 'web');
    expect(after['tls.crt']).not.toEqual(before['tls.crt']);
    expect(after['tls.key']).toEqual(before['tls.key']);
  });

  test('keeps the labels of the metrics that have samples', async () => {
    // Whether these have a sample, and so show their labels, depends on chance.
    const lostMetrics = lost(old.metrics, await metrics());
    expect(lostMetrics.filter((name) => !/(background_failures|rejected_calls)_total label/.test(name))).toEqual([]);
  });

  test('has restarted no old sidecar', async () => {
    const pods = await Promise.all(old.pods.map((pod) => tenant.get(pod)));
    expect(pods.map((pod) => sidecarStatus(pod).containerID)).toEqual(
      old.pods.map((pod) => sidecarStatus(pod).containerID),
    );
  });
});
