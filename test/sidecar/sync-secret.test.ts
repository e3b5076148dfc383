import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { clusterWithKeys, pod, rotate } from '../support/pods.ts';
import { eventually, startSidecar } from '../support/sidecar.ts';
import { policy } from '../webhook/policy/objects.ts';

let cluster;
beforeEach(async () => void (cluster = await clusterWithKeys()));

async function reloadEndpoint() {
  const app = { calls: [], answers: true };
  const server = createServer(async (request, response) => {
    if (!app.answers) return request.destroy();
    app.calls.push({ method: request.method, url: request.url, ...(await json(request)) });
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return Object.assign(app, { url: `http://127.0.0.1:${server.address().port}/reload` });
}

const changes = (sidecar) => sidecar.logs.filter((line) => line.includes('have changed')).length;

async function rotateCertificate(sidecar) {
  await rotate(cluster, 'QuantumCertificate', 'web');
  sidecar.sync();
}

it('serves a new certificate with its key, and calls the reload URL once for each real change', async () => {
  const app = await reloadEndpoint();
  const sidecar = await startSidecar(cluster, pod({ certificate: 'web', 'reload-url': app.url }));
  expect(sidecar.list('web')).toEqual(['ca.crt', 'tls.crt', 'tls.key']);
  for (const round of [1, 2]) {
    sidecar.sync();
    await sidecar.start();
    await rotateCertificate(sidecar);
    await eventually(() => expect(changes(sidecar)).toBe(round));
    const entries = cluster.entries('web');
    for (const name of sidecar.list('web')) expect(sidecar.read(`web/${name}`)).toEqual(entries[name]);
  }
  expect(app.calls).toEqual(Array(2).fill({ method: 'POST', url: '/reload', folder: 'web' }));
});

it('makes a call that the app did not answer again, even after a restart', async () => {
  const app = await reloadEndpoint();
  const sidecar = await startSidecar(cluster, pod({ certificate: 'web', 'reload-url': app.url }));
  app.answers = false;
  await rotateCertificate(sidecar);
  await eventually(() => expect(sidecar.logs.at(-1)).toContain('did not answer'));
  expect(sidecar.read('web/tls.crt')).toEqual(cluster.entries('web')['tls.crt']);
  app.answers = true;
  await sidecar.start();
  await eventually(() => expect(changes(sidecar)).toBe(1));
  expect(app.calls).toHaveLength(1);
});

it('keeps its files while the Secret is damaged', async () => {
  const sidecar = await startSidecar(cluster, pod({ certificate: 'web' }));
  sidecar.project('web', { 'tls.crt': 'half' });
  await eventually(() => expect(sidecar.logs.at(-1)).toContain('has no key "tls.key"'));
  expect(sidecar.read('web/tls.crt')).toEqual(cluster.entries('web')['tls.crt']);
});

it.each(['sign', 'verify'])('follows a rotation for %s, and keeps the earlier key in jwks.json', async (action) => {
  const sidecar = await startSidecar(cluster, pod({ [action]: 'signer' }));
  const keySet = () => JSON.parse(sidecar.read('signer/jwks.json')).keys;
  const [first] = keySet();
  await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-65' });
  sidecar.sync();
  await eventually(() => expect(sidecar.read('signer/public_key')).toEqual(cluster.entries('signer').public_key));
  expect(keySet()).toEqual([expect.objectContaining({ alg: 'ML-DSA-65' }), first]);

  await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'MLDSA44-Ed25519' });
  sidecar.sync();
  await eventually(() => expect(sidecar.list('signer')).toEqual(['public_key']));
});

it.each(['sign', 'verify'])('leaves a kept key that a policy forbids out of jwks.json for %s', async (action) => {
  await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-65' });
  await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-87' });
  await cluster.apply(policy({ minSecurityLevel: 3 }));
  const sidecar = await startSidecar(cluster, pod({ [action]: 'signer' }));
  expect(JSON.parse(sidecar.read('signer/jwks.json')).keys.map(({ alg }) => alg)).toEqual(['ML-DSA-87', 'ML-DSA-65']);
});
