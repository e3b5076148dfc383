// The error state lasts for the life of the process, so its test comes last.
import { once } from 'node:events';
import { request } from 'node:https';
import { json } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failSelfTest } from '../../shared/crypto/selftest/state.ts';
import { Replica } from '../../webhook/replica.ts';
import { createLog } from '../../webhook/server/log.ts';
import { readSettings } from '../../webhook/settings.ts';
import { objectOf, reviewOf } from './server/reviews.ts';

const eventually = (check) => vi.waitFor(check, { timeout: 120_000 });

/** An API server with nothing in it but our two configurations. It lists the policies once `policies` resolves. */
function emptyCluster(policies) {
  const service = { namespace: 'qubessec-system', name: 'qubessec' };
  const stored = {};
  const client = {
    find: async (path) => (path.includes('/qubessec-system/') ? stored.secret : undefined),
    async request(method, path, body) {
      const kind = path.includes('mutating') ? 'MutatingWebhookConfiguration' : 'ValidatingWebhookConfiguration';
      if (method === 'POST') stored.secret = body;
      if (method === 'PATCH') stored[kind] = body.webhooks[0].clientConfig;
      return { kind, metadata: {}, webhooks: [{ name: 'all', clientConfig: { service } }] };
    },
    async *fetch(path, signal) {
      if (path.includes('watch=true')) return void (await once(signal, 'abort'));
      if (path.includes('quantumpolicies')) await policies;
      yield JSON.stringify({ metadata: { resourceVersion: '1' }, items: [] });
    },
  };
  return { client, stored };
}

async function startReplica(policies) {
  const { client, stored } = emptyCluster(policies);
  const replica = new Replica(readSettings({}), client, createLog('silent'));
  const urls = {};
  void replica.start(async (server, port) => (urls[port] = await server.listen({ host: '127.0.0.1', port: 0 })));
  await eventually(() => expect(stored.ValidatingWebhookConfiguration).toBeDefined());

  async function get(path) {
    const response = await fetch(`${urls[8080]}${path}`);
    return `${response.status} ${await response.text()}`;
  }

  async function mutate() {
    const { caBundle, service } = stored.MutatingWebhookConfiguration;
    const headers = { 'content-type': 'application/json' };
    const options = { method: 'POST', headers, ca: atob(caBundle), servername: 'qubessec.qubessec-system.svc' };
    const review = reviewOf(objectOf('QuantumRandomNumber', { apiVersion: 'qubessec.io/v1', spec: { bytes: 32 } }), {
      dryRun: true,
    });
    const [response] = await once(
      request(`${urls[8443]}${service.path}`, options).end(JSON.stringify(review)),
      'response',
    );
    return { connection: response.headers.connection, ...(await json(response)).response };
  }
  return { replica, get, mutate };
}

const TRY_ELSEWHERE = { connection: 'close', allowed: false, status: { code: 503, details: { retryAfterSeconds: 1 } } };

describe('a replica', () => {
  it('decides nothing until it knows the policies, and serves on after it is told to stop', async () => {
    const policies = Promise.withResolvers();
    const { replica, get, mutate } = await startReplica(policies.promise);
    expect(await get('/readyz')).toMatch(/^503 The policies/);
    expect(await mutate()).toMatchObject(TRY_ELSEWHERE);

    policies.resolve();
    await eventually(async () => expect(await get('/readyz')).toBe('200 ok\n'));
    expect(await mutate()).toMatchObject({ connection: 'keep-alive', allowed: true });

    const stopped = replica.stop();
    expect(await get('/readyz')).toMatch(/^503 .*shutting down/);
    expect(await mutate()).toMatchObject({ connection: 'close', allowed: true });
    await stopped;
    await expect(mutate()).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('that has failed a self-test stays alive to say so, and decides nothing', async () => {
    const { replica, get, mutate } = await startReplica();
    onTestFinished(() => replica.stop());
    await eventually(async () =>
      expect(await get('/metrics')).toMatch(/^qubessec_ready 1$[^]*^qubessec_self_test_failed 0$/m),
    );

    failSelfTest('the known-answer test of ML-KEM-768 gave a wrong result');
    expect(await get('/readyz')).toMatch(/^503 Self-test failed: the known-answer test of ML-KEM-768/);
    expect(await get('/healthz')).toBe('200 ok\n');
    expect(await get('/metrics')).toMatch(/^qubessec_ready 0$[^]*^qubessec_self_test_failed 1$/m);
    expect(await mutate()).toMatchObject(TRY_ELSEWHERE);
  });
});
