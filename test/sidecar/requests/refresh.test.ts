import { X509Certificate, createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { ApiStatusError } from '../../../sidecar/api-client.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { identityCA, podRequestApi } from '../../support/pod-requests.ts';
import { pod } from '../../support/pods.ts';
import { Sandbox, eventually } from '../../support/sidecar.ts';

const HOUR_MS = 3_600_000;
const FILES = ['ca.crt', 'tls.crt', 'tls.key'];
const OUTAGE = new ApiStatusError(500, 'failed calling webhook');

let cluster, server;

beforeEach(async () => {
  cluster = new MemoryCluster();
  server = podRequestApi(cluster);
  await cluster.apply(identityCA());
});

/** Its refresh is far shorter than the annotation allows. */
async function newSidecar(annotations, refreshSeconds = 0.05) {
  const sidecar = await Sandbox.of(cluster, pod({ 'identity.id': 'keys/workloads', ...annotations }), server.connect);
  sidecar.plan.steps[0].refreshSeconds = refreshSeconds;
  return sidecar;
}

const startSidecar = async (...options) => (await newSidecar(...options)).start();
const filesOf = (sidecar) => FILES.map((name) => String(sidecar.read(`id/${name}`)));
const leafOf = (sidecar) => new X509Certificate(sidecar.read('id/tls.crt'));

function moreRequests(count) {
  const target = server.requests.length + count;
  return eventually(() => expect(server.requests.length).toBeGreaterThanOrEqual(target));
}

async function changeOf(sidecar, cause) {
  const [, certificate] = filesOf(sidecar);
  await cause();
  await eventually(() => expect(filesOf(sidecar)[1]).not.toBe(certificate));
  expect(leafOf(sidecar).checkPrivateKey(createPrivateKey(sidecar.read('id/tls.key')))).toBe(true);
}

it('writes a certificate for a key whose private half it never sends', async () => {
  const sidecar = await startSidecar();
  expect(sidecar.list('id')).toEqual(FILES);
  expect(leafOf(sidecar).checkPrivateKey(createPrivateKey(sidecar.read('id/tls.key')))).toBe(true);
  expect(JSON.stringify(server.requests)).not.toContain('PRIVATE');
});

it('keeps its files until half of their life is over, and then renews with a new key', async () => {
  const sidecar = await startSidecar();
  const before = filesOf(sidecar);
  await cluster.advance(12 * HOUR_MS - 1000);
  await moreRequests(3);
  expect(filesOf(sidecar)).toEqual(before);

  await changeOf(sidecar, () => cluster.advance(1000));
  expect(filesOf(sidecar)[2]).not.toBe(before[2]);
  expect(leafOf(sidecar).validToDate - cluster.now).toBe(24 * HOUR_MS);
});

it('follows a rotation to another algorithm', async () => {
  const sidecar = await startSidecar();
  await changeOf(sidecar, () => cluster.apply(identityCA({}, { algorithm: 'ML-DSA-65', revision: 2 })));
  expect(leafOf(sidecar).publicKey.asymmetricKeyType).toBe('ml-dsa-65');
});

it('keeps its files while its CA is deleted, and follows the one that is created in its place', async () => {
  const sidecar = await startSidecar();
  const before = filesOf(sidecar);
  for (const kind of ['QuantumCertificate', 'Secret']) cluster.remove(kind, 'workloads', 'keys');
  await eventually(() => expect(sidecar.logs.join()).toContain('keeps the files that it has'));
  expect(filesOf(sidecar)).toEqual(before);

  await changeOf(sidecar, () => cluster.apply(identityCA()));
  expect(filesOf(sidecar)[0]).toBe(String(cluster.entries('workloads', 'keys')['ca.crt']));
});

it('restarts during an outage with the files that it had, and renews once that is over', async () => {
  const sidecar = await startSidecar();
  const before = filesOf(sidecar);
  server.failure = OUTAGE;
  await cluster.advance(13 * HOUR_MS);
  await sidecar.start();
  await moreRequests(3);
  expect(filesOf(sidecar)).toEqual(before);
  await changeOf(sidecar, () => (server.failure = undefined));
});

it('holds the app back through an outage at its start, and gives up with the reason after 30 seconds', async () => {
  server.failure = OUTAGE;
  const starting = startSidecar();
  await moreRequests(2);
  server.failure = undefined;
  expect((await starting).list('id')).toEqual(FILES);

  server.failure = OUTAGE;
  const failing = startSidecar().catch((error) => error);
  await moreRequests(3);
  await cluster.advance(30_000);
  expect((await failing).message).toMatch(/The folder "id" \(identity\) failed.*failed calling webhook/);
});

it('waits as long as the API server says, while a sidecar that was told nothing tries again', async () => {
  const throttled = server;
  await startSidecar();
  throttled.failure = new ApiStatusError(429, 'too many requests', '300');
  await moreRequests(1);
  const sent = throttled.requests.length;

  server = podRequestApi(cluster);
  await startSidecar();
  server.failure = new ApiStatusError(429, 'too many requests');
  await moreRequests(5);
  expect(throttled.requests).toHaveLength(sent);
});

it("keeps its token out of the log when another webhook's refusal quotes the request", async () => {
  const sidecar = await startSidecar();
  const { token } = server.requests[0].spec;
  server.failure = new ApiStatusError(400, `denied: {"token":"${token}"}`);
  await eventually(() => expect(sidecar.logs.join()).toContain('denied: {"token":"[redacted]"}'));
  expect(sidecar.logs.join()).not.toContain(token);
});

it('renews at half of its life without waiting for a refresh', async () => {
  const sidecar = await startSidecar({}, 3600);
  await cluster.advance(12 * HOUR_MS - 50);
  await sidecar.start();
  await moreRequests(2);
  await changeOf(sidecar, () => cluster.advance(50));
});

it('calls the reload URL after a change, and again until the app has answered', async () => {
  const calls = [];
  const app = createServer(async (request, response) => {
    calls.push(await text(request));
    if (calls.length === 1) request.socket.destroy();
    else response.end();
  });
  await once(app.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => app.close());
  const sidecar = await startSidecar({ 'reload-url': `http://127.0.0.1:${app.address().port}/` });
  await moreRequests(2);
  expect(calls).toEqual([]);

  await cluster.advance(12 * HOUR_MS);
  await eventually(() => expect(sidecar.logs).toContain('The files of "id" have changed.'));
  await moreRequests(2);
  expect(calls).toEqual(['{"folder":"id"}', '{"folder":"id"}']);
});

it('in the mode init asks at each start and no more, and keeps its files if that fails', async () => {
  const sidecar = await startSidecar({ mode: 'init' });
  const before = filesOf(sidecar);
  await cluster.advance(13 * HOUR_MS);
  server.failure = OUTAGE;
  await sidecar.start();
  expect(filesOf(sidecar)).toEqual(before);
  await changeOf(sidecar, () => ((server.failure = undefined), sidecar.start()));
  expect(server.requests).toHaveLength(3);
});
