import { once } from 'node:events';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MAX_BYTES_IN_FLIGHT, createAdmissionServer } from '../../../webhook/server/admission-server.ts';
import { MAX_REVIEW_BYTES } from '../../../webhook/server/decode-request.ts';
import { Metrics } from '../../../webhook/server/metrics.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import { ServingTls } from '../../../webhook/serving-certificate/tls.ts';
import { clientCertificates } from '../../support/client-certificates.ts';
import { objectOf, reviewOf } from './reviews.ts';

const HOST = 'qubessec.qubessec-system.svc';
const SECRET = 'c0ffee'.repeat(6);
const REVIEW = JSON.stringify(reviewOf(objectOf('Pod')));
const issuer = selfSignedIssuer(HOST, () => new Date());
const [serving, renewed] = await Promise.all([issuer.issue(), issuer.issue()]);

async function startServer({ clients, keepAlive = () => true } = {}) {
  const tls = new ServingTls(clients);
  const metrics = new Metrics();
  const review = vi.fn(async (_phase, { uid }) => ({ uid, allowed: true }));
  const app = createAdmissionServer({ tls, review, metrics, keepAlive, acceptsPath: (given) => given === SECRET });
  await tls.reloadClientCA();
  tls.present(serving);
  await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => (app.server.closeAllConnections(), app.close()));

  function open(path, { headers, ...options } = {}) {
    const target = {
      host: '127.0.0.1',
      port: app.server.address().port,
      servername: HOST,
      ca: serving.ca,
      agent: false,
    };
    const allHeaders = { 'content-type': 'application/json', connection: 'keep-alive', ...headers };
    return request({ ...target, method: 'POST', path, headers: allHeaders, ...options });
  }

  async function post(path, { body = REVIEW, ...options } = {}) {
    const [response] = await once(open(path, options).end(body), 'response');
    const group = response.socket.getEphemeralKeyInfo()?.name;
    return { status: response.statusCode, headers: response.headers, group, body: JSON.parse(await text(response)) };
  }
  return { app, tls, metrics, review, open, post };
}

describe('the admission server', () => {
  it('mutates under the secret path and validates under the public one', async () => {
    const { post, review } = await startServer();
    const { body } = await post(`/mutate/${SECRET}?timeout=7s`);
    await post('/validate');
    expect(body).toEqual({
      apiVersion: 'admission.k8s.io/v1',
      kind: 'AdmissionReview',
      response: { uid: 'uid-1', allowed: true },
    });
    expect(review.mock.calls.map(([phase, , timeout]) => [phase, timeout])).toEqual([
      ['mutate', '7s'],
      ['validate', undefined],
    ]);
  });

  it('gives every wrong path the same answer, which repeats nothing of it', async () => {
    const { post, review, metrics } = await startServer();
    const paths = [
      '',
      '/',
      `/${SECRET.slice(1)}`,
      `/${SECRET}/`,
      `/${SECRET}%00`,
      '/%zz',
      `/${SECRET.repeat(9)}`,
      '/../validate',
    ];
    for (const path of paths) {
      expect(await post(`/mutate${path}`)).toMatchObject({ status: 404, body: { message: 'Nothing is served here.' } });
    }
    expect((await post(`/mutate/${SECRET}`, { method: 'PUT' })).status).toBe(404);
    expect(review).not.toHaveBeenCalled();
    const scraped = await metrics.registry.metrics();
    expect(scraped).toContain(`qubessec_rejected_calls_total{reason="path"} ${paths.length + 1}`);
    expect(scraped).not.toContain('c0ffee');
  });

  it.each([
    ['an empty body', { body: '' }],
    ['text', { body: 'hello' }],
    ['bytes that are not UTF-8', { body: Buffer.from([0xff, 0xfe, 0]) }],
    ['another object', { body: '{"kind":"Pod"}' }],
    ['another content type', { headers: { 'content-type': 'application/yaml' } }],
  ])('answers %s with a Status and code 400', async (_what, options) => {
    const { post } = await startServer();
    expect(await post('/validate', options)).toMatchObject({ status: 400, body: { kind: 'Status', code: 400 } });
  });

  it('refuses a review that is too large without waiting for it', async () => {
    const { post } = await startServer();
    const { status, body } = await post('/validate', { headers: { 'content-length': MAX_REVIEW_BYTES + 1 } });
    expect([status, body.message]).toEqual([413, expect.stringContaining('Make the object smaller')]);
  });

  it('holds back large reviews while too many are under way, but no small one', async () => {
    const { app, open, post } = await startServer();
    const headers = { 'content-length': MAX_REVIEW_BYTES };
    const stalled = [];
    while (stalled.length < MAX_BYTES_IN_FLIGHT / MAX_REVIEW_BYTES) {
      const upload = open('/validate', { headers }).on('error', () => {});
      upload.write('{');
      const [, response] = await once(app.server, 'request');
      stalled.push(() => (upload.destroy(), once(response, 'close')));
    }
    expect(await post('/validate', { headers })).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
    expect((await post('/validate')).status).toBe(200);
    await stalled[0]();
    expect((await post('/validate', { body: REVIEW.padEnd(MAX_REVIEW_BYTES) })).status).toBe(200);
  });

  it('keeps connections open until it wants no more requests', async () => {
    const { post } = await startServer({ keepAlive: vi.fn(() => false).mockReturnValueOnce(true) });
    expect((await post('/validate')).headers.connection).toBe('keep-alive');
    expect(await post('/validate')).toMatchObject({ status: 200, headers: { connection: 'close' } });
  });
});

describe('its TLS', () => {
  it.each([
    ['X25519MLKEM768:X25519', 'X25519MLKEM768'],
    ['X25519:X25519MLKEM768', 'X25519MLKEM768'],
    ['X25519', 'X25519'],
    ['P-256', 'prime256v1'],
  ])('answers a client that offers %s with %s', async (ecdhCurve, group) => {
    const { post } = await startServer();
    expect((await post('/validate', { ecdhCurve })).group).toBe(group);
  });

  it('refuses TLS 1.2', async () => {
    const { post } = await startServer();
    await expect(post('/validate', { maxVersion: 'TLSv1.2' })).rejects.toThrow(/protocol version/);
  });

  it('shows a renewed certificate without a restart', async () => {
    const { post, tls } = await startServer();
    tls.present(renewed);
    expect((await post('/validate', { ca: renewed.ca })).status).toBe(200);
    await expect(post('/validate')).rejects.toThrow(/certificate/);
  });
});

describe('a required client certificate', () => {
  const trusted = clientCertificates(['kube-apiserver', 'a-kubelet', 'x\nCN=kube-apiserver']);
  const foreign = clientCertificates(['kube-apiserver']);
  const dropped = { code: expect.stringMatching(/ECONNRESET|EPIPE|ERR_SSL/) };

  it('must come from the CA and have one of the names', async () => {
    const onUnknownClient = vi.fn();
    const { post, review } = await startServer({
      clients: { readCA: async () => trusted.ca, names: ['kube-apiserver'], onUnknownClient },
    });
    for (const client of [{}, foreign.clients[0], ...trusted.clients.slice(1)]) {
      await expect(post('/validate', client)).rejects.toMatchObject(dropped);
    }
    expect(review).not.toHaveBeenCalled();
    expect(onUnknownClient).toHaveBeenCalledTimes(2);
    expect((await post('/validate', trusted.clients[0])).status).toBe(200);
  });

  it('follows a CA file that is replaced', async () => {
    const readCA = vi.fn(async () => foreign.ca).mockResolvedValueOnce(trusted.ca);
    const { post, tls } = await startServer({ clients: { readCA, names: [] } });
    expect((await post('/validate', trusted.clients[1])).status).toBe(200);
    await tls.reloadClientCA();
    expect((await post('/validate', foreign.clients[0])).status).toBe(200);
    await expect(post('/validate', trusted.clients[1])).rejects.toMatchObject(dropped);
  });
});
