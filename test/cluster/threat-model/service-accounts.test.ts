// The rows of docs/concepts/threat-model.md for our own service accounts, in a default install.
import { beforeAll, describe, expect, test } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { plainSecret } from '../../support/memory-cluster.ts';
import { certificate, encapsulation, keyPair } from '../../support/resources.ts';
import { CONFIGURATIONS, IDENTITY_SECRET, publishedIdentity } from '../support/identity.ts';
import { RELEASE, SYSTEM_NAMESPACE, WEBHOOK_USER, api, freshNamespace, podManifest } from '../support/index.ts';
import { DEAD_OWNER, DRY_RUN, expectForbidden, expectRefused, markedSecret } from './support.ts';

const PAIR = 'QuantumKEMKeyPair';
const webhook = api.as(WEBHOOK_USER);

let namespace;
beforeAll(async () => {
  namespace = await freshNamespace();
  await api.create(keyPair('ledger', {}, { namespace }));
  await api.create(plainSecret('db-password', { password: 'theirs' }, namespace));
});

async function expectOnlyTouches(client) {
  const patch = (change) => client.patch(PAIR, namespace, 'ledger', change);
  expect((await patch({ metadata: { labels: { by: 'us' } } })).metadata.labels).toEqual({ by: 'us' });
  expect((await patch({ metadata: { annotations: { [ANNOTATION.touch]: 'now' } } })).status.status).toBe('Success');
  for (const metadata of [DEAD_OWNER, { finalizers: ['example.com/hold'] }]) {
    await expectRefused(patch({ metadata }), /qubessec-limit-resource-updates/);
  }
  await expectForbidden(client.remove(PAIR, namespace, 'ledger'));
  await expectForbidden(client.create(keyPair('new', {}, { namespace })));
}

test('qubessec-sync', async () => {
  const sync = api.as(`system:serviceaccount:${SYSTEM_NAMESPACE}:qubessec-sync`);
  expect((await sync.list(PAIR, '')).map(({ metadata }) => metadata.namespace)).toContain(namespace);
  await expectOnlyTouches(sync);
  await expectForbidden(sync.get('Secret', namespace, 'ledger'));

  // A public key has no Secret, so the webhook itself would let this through.
  const keys = await Promise.all(['a', 'b'].map((name) => api.create(keyPair(name, {}, { namespace }), DRY_RUN)));
  const [theirs, mine] = keys.map(({ status }) => status.publicKey);
  await api.create({ kind: PAIR, metadata: { namespace, name: 'partner' }, spec: { publicKey: theirs } });
  const swap = sync.patch(PAIR, namespace, 'partner', { spec: { publicKey: mine, revision: 2 } });
  await expectRefused(swap, /qubessec-limit-resource-updates/);

  // The policy runs after the webhook, so it refuses the change but not the Secret that was made for it.
  await api.create(encapsulation('waiting', 'absent', {}, { namespace }));
  const spec = { publicKeyRef: { name: 'ledger' }, outputSecretName: 'taken' };
  await expectRefused(sync.patch('QuantumEncapsulateSecret', namespace, 'waiting', { spec }), /limit-resource-updates/);
  expect(await api.find('Secret', namespace, 'taken')).toBeDefined();

  await api.create(certificate('web', {}, { namespace }));
  const renewal = { metadata: { annotations: { [ANNOTATION.renew]: 'force' } } };
  await expectRefused(sync.patch('QuantumCertificate', namespace, 'web', renewal), /may not get Secret/);
});

describe("the webhook's service account", () => {
  test('reads any Secret whose name it knows, and so the secret path, but finds and deletes none', async () => {
    expect(atob((await webhook.get('Secret', namespace, 'db-password')).data.password)).toBe('theirs');
    const { data } = await webhook.get('Secret', SYSTEM_NAMESPACE, IDENTITY_SECRET);
    const paths = Object.keys(data).flatMap((key) => (key.endsWith('.path') ? [`/mutate/${atob(data[key])}`] : []));
    expect(paths.includes((await publishedIdentity()).path)).toBe(true);
    await expectForbidden(webhook.list('Secret', namespace));
    await expectForbidden(webhook.remove('Secret', namespace, 'db-password'));
  });

  test('overwrites a Secret of ours, and creates one under a free name', async () => {
    const ours = await api.get('Secret', namespace, 'ledger');
    expect((await webhook.replace({ ...ours, data: {} }, DRY_RUN)).data).toBeUndefined();
    const type = 'kubernetes.io/basic-auth';
    const created = await webhook.create(markedSecret(namespace, 'free', { type, data: { password: 'YQ==' } }));
    expect(created.type).toBe(type);
  });

  test('writes no token, no Helm release, and no Secret that is not marked as ours', async () => {
    const forDefault = { annotations: { 'kubernetes.io/service-account.name': 'default' } };
    for (const [secret, cause] of [
      [markedSecret(namespace, 'token', { type: 'kubernetes.io/service-account-token' }, forDefault), /token/],
      [markedSecret(namespace, 'bootstrap-token-abcdef', { type: 'bootstrap.kubernetes.io/token' }), /token/],
      [markedSecret(namespace, 'release', { data: { release: 'YQ==' } }, { labels: { owner: 'helm' } }), /Helm/],
      [plainSecret('unmarked', { key: 'value' }, namespace), /only Secrets that have/],
      [plainSecret(IDENTITY_SECRET, { key: 'value' }, namespace), /only Secrets that have/],
    ]) {
      await expectRefused(webhook.create(secret), cause);
    }
  });

  test("takes over another's Secret only for a sealed secret, and only once its owner has agreed", async () => {
    const takeOver = (annotations) =>
      webhook.replace(markedSecret(namespace, 'db-password', {}, { annotations }), DRY_RUN);
    const adopt = { 'qubessec.io/adopt': 'true' };
    await expectRefused(takeOver(), /may take over/);
    await expectRefused(takeOver(adopt), /may take over/);
    await api.patch('Secret', namespace, 'db-password', { metadata: { annotations: adopt } });
    await expectRefused(takeOver({ 'qubessec.io/owner': `${PAIR}/mine` }), /may take over/);
    expect(Object.keys((await takeOver()).data)).toEqual(['key']);
  });

  test('only touches resources, and creates no Pod', async () => {
    await expectOnlyTouches(webhook);
    const change = webhook.patch(PAIR, namespace, 'ledger', { spec: { secretTemplate: { labels: { a: 'b' } } } });
    await expectRefused(change, /qubessec-limit-resource-updates/);
    await expectForbidden(webhook.create(podManifest(namespace, 'mine')));
  });

  test.each(CONFIGURATIONS)('changes only the CA bundle and the path in its %s', async (kind) => {
    const patch = (path, value, op = 'add') =>
      webhook.patch(kind, '', RELEASE, [{ op, path, value }], { type: 'json', ...DRY_RUN });
    const { webhooks } = await patch('/webhooks/0/clientConfig/service/path', '/nowhere');
    expect(webhooks[0].clientConfig.service.path).toBe('/nowhere');
    await patch('/webhooks/0/clientConfig/caBundle', undefined, 'remove');

    const everyPod = { apiGroups: [''], apiVersions: ['v1'], resources: ['pods'], operations: ['CREATE'] };
    for (const change of [
      ['/webhooks/0/rules/-', everyPod],
      ['/webhooks/0/matchConditions', []],
      ['/webhooks/0/namespaceSelector', { matchLabels: { none: 'such' } }],
      ['/webhooks/0/objectSelector', { matchLabels: { none: 'such' } }],
      ['/webhooks/0/clientConfig/service/name', 'mine'],
      ['/webhooks/0/clientConfig/service/namespace', namespace],
      ['/webhooks/0/clientConfig/service/port', 8080],
      ['/webhooks/0/clientConfig', { url: 'https://example.invalid' }],
      ['/webhooks/0/failurePolicy', webhooks[0].failurePolicy === 'Fail' ? 'Ignore' : 'Fail'],
      ['/webhooks/0/timeoutSeconds', 1],
      ['/webhooks/-', { ...webhooks[0], name: 'another.qubessec.io' }],
      ['/webhooks/0', undefined, 'remove'],
      ['/webhooks', undefined, 'remove'],
      ['/metadata/ownerReferences', DEAD_OWNER.ownerReferences],
    ]) {
      await expectRefused(patch(...change), /qubessec-limit-webhook-configurations/);
    }
    const binding = 'admissionregistration.k8s.io/v1/ValidatingAdmissionPolicyBinding';
    await expectForbidden(webhook.remove(binding, '', 'qubessec-limit-secret-writes', { dryRun: ['All'] }));
  });
});
