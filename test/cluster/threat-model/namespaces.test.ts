// An install with the value `namespaces`, which lists `keys` and `shop` and leaves out `other`.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
import { identityCA } from '../../support/pod-requests.ts';
import { keyPair } from '../../support/resources.ts';
import { sealedSecret, sealingKey, valuesOf } from '../../support/sealed-secrets.ts';
import { KEYS, annotatedPod } from '../pods/manifests.ts';
import { CONFIGURATIONS, IDENTITY_SECRET } from '../support/identity.ts';
import {
  BUSYBOX_IMAGE,
  RELEASE,
  ROOT,
  SYSTEM_NAMESPACE,
  WEBHOOK_USER,
  api,
  createForTest,
  freshNamespace,
  kubectl,
  podExec,
  readPodFile,
  secretData,
  startPod,
  tryQubessec,
  useValues,
  waitFor,
  waitForPod,
} from '../support/index.ts';
import { DRY_RUN, expectForbidden, expectRefused, markedSecret } from './support.ts';

const AKS = { 'admissions.enforcer/disabled': 'true' };
const NOT_LISTED = /without permission to use Secrets in namespace .* the Helm value "namespaces"/;
const webhook = api.as(WEBHOOK_USER);

let keys, shop, other, sealing;

beforeAll(async () => {
  [keys, shop, other] = await Promise.all([freshNamespace(), freshNamespace(), freshNamespace()]);
  // An upgrade is slow, so this one tries two more values.
  const values = { admissionPolicies: { protectPods: false }, webhookConfigurationAnnotations: AKS };
  await useValues({ ...values, namespaces: [keys, shop] });
  sealing = await api.create(sealingKey('sealing', {}, { namespace: keys }));
  await api.create(identityCA({}, {}, { namespace: keys }));
}, 300_000);

test("the webhook's service account has Secrets in the listed namespaces, and elsewhere only its own", async () => {
  for (const namespace of [shop, other]) await api.create(plainSecret('db-password', { password: 'a' }, namespace));
  expect((await webhook.get('Secret', shop, 'db-password')).data).toEqual({ password: 'YQ==' });
  await webhook.create(markedSecret(shop, 'free'), DRY_RUN);
  await expectForbidden(webhook.list('Secret', shop));
  await expectRefused(webhook.replace(markedSecret(shop, 'db-password')), /may take over/);

  await expectForbidden(webhook.get('Secret', other, 'db-password'));
  await expectForbidden(webhook.create(markedSecret(other, 'free')));
  await expectForbidden(webhook.replace(markedSecret(other, 'db-password')));

  expect((await webhook.get('Secret', SYSTEM_NAMESPACE, IDENTITY_SECRET)).data).toHaveProperty(['current.proof.key']);
  await webhook.create(markedSecret(SYSTEM_NAMESPACE, 'free'), DRY_RUN);
  const [record] = await api.list('Secret', SYSTEM_NAMESPACE, { labelSelector: 'owner=helm' });
  await expectForbidden(webhook.get('Secret', SYSTEM_NAMESPACE, record.metadata.name));
  expect((await webhook.list('QuantumKEMKeyPair', '')).length).toBeGreaterThan(0);
});

test('what needs a Secret elsewhere is refused, with the value to change', async () => {
  await expectRefused(api.create(keyPair('ledger', {}, { namespace: other })), NOT_LISTED);
  await expectRefused(api.create(keyPair('ledger', {}, { namespace: other }), DRY_RUN), NOT_LISTED);
  const sealed = await sealedSecret('db', sealing, { password: randomUUID() }, {}, { namespace: other });
  await expectRefused(api.create(sealed), NOT_LISTED);
  expect(await api.list('QuantumKEMKeyPair', other)).toEqual([]);
});

describe.concurrent('end to end', () => {
  test('the key exchange example gives both sides and its Pod one key', async () => {
    const example = readFileSync(join(ROOT, 'examples/key-exchange.yaml'), 'utf8');
    const input = example.replace(/image: busybox.*/, `image: ${BUSYBOX_IMAGE}`);
    await kubectl(['apply', `--namespace=${shop}`, '--filename=-'], { input });
    const [sender, receiver, session] = await Promise.all(
      ['sender', 'receiver', 'session'].map((name) => secretData(shop, name)),
    );
    expect(receiver.shared_secret).toEqual(sender.shared_secret);
    await waitForPod(shop, 'app');
    expect(await readPodFile(shop, 'app', `${KEYS}/ledger/key`)).toEqual(session.key);
  });

  test('a sealed secret becomes a Secret in a listed namespace', async () => {
    const values = { password: randomUUID() };
    await api.create(await sealedSecret('db', sealing, values, {}, { namespace: shop }));
    expect(valuesOf(await api.get('Secret', shop, 'db'))).toEqual(values);
  });

  test('Pods of a namespace that is not listed get a sealed value, and send it through a tunnel', async () => {
    const [password, serviceAccounts] = [randomUUID(), ['default']];
    await api.create(await sealedSecret('token', sealing, { password }, { serviceAccounts }, { namespace: other }));
    const both = { identity: `${keys}/workloads`, allow: 'default' };
    const command = ['httpd', '-f', '-p', '127.0.0.1:8000', '-h', `${KEYS}/token`];
    const server = await startPod(
      annotatedPod(other, 'server', { ...both, secret: 'token', accept: '18000:8000' }, { container: { command } }),
    );
    await startPod(annotatedPod(other, 'client', { ...both, connect: `8000:${server.status.podIP}:18000` }));
    const fetched = () => podExec(other, 'client', ['wget', '-qO-', 'http://127.0.0.1:8000/password']);
    expect(await waitFor('the server', async () => (await fetched()).stdout)).toBe(password);
  });
});

test.each(CONFIGURATIONS)('the %s has the annotations that the values give', async (kind) => {
  expect((await api.get(kind, '', RELEASE)).metadata.annotations).toMatchObject(AKS);
});

describe('qubessec check', () => {
  async function check() {
    const { healthy, checks } = JSON.parse((await tryQubessec(['check', '-n', other, '-o', 'json'])).stdout);
    return { healthy, ...Object.fromEntries(checks.map(({ check, detail }) => [check, detail])) };
  }

  test('names the namespaces and the policy that is off, and sends its dry run to a listed namespace', async () => {
    expect(await check()).toMatchObject({
      healthy: true,
      'Access to Secrets': `limited: the webhook may use Secrets only in ${keys}, ${shop}`,
      'Admission policies': 'off: protectPods',
      Admission: expect.stringContaining(keys),
    });
  });

  test('fails when RBAC gives the webhook less or more than that', async () => {
    const says = (text) =>
      waitFor(text, async () => {
        expect(await check()).toMatchObject({ healthy: false, 'Access to Secrets': expect.stringContaining(text) });
        return true;
      });
    await api.remove('RoleBinding', shop, 'qubessec-webhook');
    await says(`may not use Secrets in ${shop}`);
    await createForTest({
      kind: 'ClusterRoleBinding',
      metadata: { generateName: 'grant-' },
      roleRef: { kind: 'ClusterRole', name: 'edit' },
      subjects: [{ kind: 'User', name: WEBHOOK_USER }],
    });
    await says('may still read Secrets in every namespace');
  });
});
