import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { expect, test } from 'vitest';
import { API_SERVER_CLIENT } from '../harness/node-config.ts';
import { output } from '../harness/processes.ts';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  freshNamespace,
  isAllowed,
  kubectl,
  needsLocalNode,
  useValues,
  waitFor,
  webhookPods,
} from '../support/index.ts';
import { keyPair } from './objects.ts';

const HOST = `${RELEASE}.${SYSTEM_NAMESPACE}.svc`;

/** Calls a replica with no client certificate, trusting what the API server trusts. Gives the replica's certificate. */
async function callReplica({ status }) {
  const { webhooks } = await api.get('ValidatingWebhookConfiguration', '', RELEASE);
  const ca = Buffer.from(webhooks[0].clientConfig.caBundle, 'base64');
  const [response] = await once(
    get({ host: status.podIP, port: 8443, servername: HOST, ca, agent: false }),
    'response',
  );
  const certificate = response.socket.getPeerX509Certificate();
  response.destroy();
  return certificate;
}

test('the sync job runs with rights to resources and none to Secrets', async () => {
  const namespace = await freshNamespace();
  const spec = { publicKeyRef: { name: 'absent' } };
  await api.create({ kind: 'QuantumEncapsulateSecret', metadata: { namespace, name: 'waiting' }, spec });

  const inSystem = (...args) => kubectl([`--namespace=${SYSTEM_NAMESPACE}`, ...args]);
  afterwards(() => inSystem('delete', 'job', 'sync-now', '--ignore-not-found'));
  await inSystem('create', 'job', 'sync-now', '--from=cronjob/qubessec-sync');
  const { status } = await waitFor('the job to end', async () => {
    const job = await api.get('Job', SYSTEM_NAMESPACE, 'sync-now');
    return job.status.conditions?.some(({ type }) => type === 'Complete' || type === 'Failed') && job;
  });

  expect(await inSystem('logs', 'job/sync-now')).toMatch(new RegExp(`${namespace} .* waiting .* unchanged`));
  expect(status.succeeded).toBe(1);
  const account = `system:serviceaccount:${SYSTEM_NAMESPACE}:qubessec-sync`;
  expect(await isAllowed(account, { verb: 'get', resource: 'secrets', namespace })).toBe(false);
});

test('with a client CA the API server is served, and a caller with no certificate is not', async (context) => {
  needsLocalNode(context);
  const namespace = await freshNamespace();
  await expect(callReplica((await webhookPods())[0])).resolves.toBeInstanceOf(X509Certificate);

  const client = { ca: readFileSync(API_SERVER_CLIENT.certificate, 'utf8'), names: [API_SERVER_CLIENT.name] };
  await useValues({ tls: { client } });

  expect(await api.create(keyPair(namespace, 'served'))).toMatchObject({ status: { status: 'Success' } });
  for (const pod of await webhookPods()) await expect(callReplica(pod)).rejects.toThrow(/certificate required/);
});

test('a certificate from an existing Secret is published and served', async (context) => {
  needsLocalNode(context);
  const namespace = await freshNamespace();
  const pem = await output('openssl', [
    ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 30 -keyout - -out -'.split(' '),
    ...['-subj', '/CN=outside', '-addext', `subjectAltName=DNS:${HOST}`],
  ]);
  const [key, certificate] = pem.split(/(?=-----BEGIN CERTIFICATE)/);
  const stringData = { 'tls.key': key, 'tls.crt': certificate, 'ca.crt': certificate };
  afterwards(() => api.remove('Secret', SYSTEM_NAMESPACE, 'outside'));
  await api.apply({ kind: 'Secret', metadata: { namespace: SYSTEM_NAMESPACE, name: 'outside' }, stringData });

  await useValues({ tls: { existingSecret: 'outside' } });

  const { fingerprint256 } = new X509Certificate(certificate);
  for (const pod of await webhookPods()) {
    await waitFor('the new certificate', async () => (await callReplica(pod)).fingerprint256 === fingerprint256);
  }
  expect(await api.create(keyPair(namespace, 'served'))).toMatchObject({ status: { status: 'Success' } });
});
