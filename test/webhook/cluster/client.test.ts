import { rm, writeFile } from 'node:fs/promises';
import { inspect } from 'node:util';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { describe, expect, it } from 'vitest';
import { createClient } from '../../../webhook/cluster/client.ts';
import { scriptedServer } from './scripted-server.ts';

const throttled = (seconds) => ({ status: 429, headers: { 'retry-after': seconds }, body: { message: 'Slow down.' } });

describe('the API client', () => {
  it('sends calls that follow each other over one connection', async () => {
    const { client, calls } = await scriptedServer((call) => ({ body: { echo: call.body } }));
    expect(await client.request('POST', '/a', { é: 1 })).toEqual({ echo: { é: 1 } });
    await client.request('PATCH', '/b', {});
    await client.request('DELETE', '/c', { propagationPolicy: 'Orphan' });
    expect(new Set(calls.map(({ port }) => port)).size).toBe(1);
    expect(calls[1].headers['content-type']).toBe('application/merge-patch+json');
    expect(calls[2].body).toEqual({ propagationPolicy: 'Orphan' });
  });

  it('keeps the path under which a gateway serves the cluster', async () => {
    const { client, calls } = await scriptedServer(() => ({}), { basePath: '/k8s/clusters/c1/' });
    await client.request('GET', '/api/v1/namespaces');
    expect(calls[0].url).toBe('/k8s/clusters/c1/api/v1/namespaces');
  });

  it('finds nothing on 404, and passes on any other refusal', async () => {
    const { client } = await scriptedServer(({ url }) => ({ status: Number(url.slice(1)), body: { message: 'No.' } }));
    expect(await client.find('/404')).toBeUndefined();
    await expect(client.find('/403')).rejects.toMatchObject({ status: 403, message: 'No.' });
  });

  it('passes on each warning as it was written', async () => {
    const warning = ['299 - "Key \\"a\\", of C:\\\\"', Buffer.from('299 - "Zürich"').toString('latin1')];
    const { client } = await scriptedServer(() => ({ headers: { warning } }));
    const warnings = [];
    await client.request('PATCH', '/', {}, { onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual(['Key "a", of C:\\', 'Zürich']);
  });

  it('refuses a kubeconfig that names no server', () => {
    expect(() => createClient(new KubeConfig())).toThrow(/names no API server/);
  });
});

describe('a token file that is replaced', () => {
  it('is read again within half a minute', async () => {
    const { client, calls, clock, tokenFile } = await scriptedServer(() => ({}));
    await client.request('GET', '/');
    await writeFile(tokenFile, 'second');
    clock.time += 30_001;
    await client.request('GET', '/');
    expect(calls.map(({ headers }) => headers.authorization)).toEqual(['Bearer first', 'Bearer second']);
  });

  it('is read at once when the old token is refused, and the write goes on', async () => {
    let valid = 'Bearer first';
    const { client, tokenFile } = await scriptedServer(({ headers }) =>
      headers.authorization === valid ? { body: { stored: true } } : { status: 401 },
    );
    await client.request('GET', '/');
    await writeFile(tokenFile, 'second');
    valid = 'Bearer second';
    expect(await client.request('POST', '/', {})).toEqual({ stored: true });
  });

  it('is tried once more and no further when it is refused too', async () => {
    const { client, calls } = await scriptedServer(() => ({ status: 401 }));
    await expect(client.request('GET', '/')).rejects.toMatchObject({ status: 401 });
    expect(calls).toHaveLength(2);
  });

  it('gives a coded error while it is missing, and works when it is back', async () => {
    const { client, tokenFile } = await scriptedServer(() => ({}));
    await rm(tokenFile);
    await expect(client.request('GET', '/')).rejects.toMatchObject({ code: 'no_credentials' });
    await writeFile(tokenFile, 'back');
    expect(await client.request('GET', '/')).toEqual({});
  });
});

describe('throttling', () => {
  it('is waited out for as long as the server asks, even for a write', async () => {
    const { client, calls, clock } = await scriptedServer((_call, number) => (number < 3 ? throttled(2) : {}));
    await client.request('POST', '/', {});
    expect(calls).toHaveLength(3);
    expect(clock.time).toBeGreaterThanOrEqual(4000);
  });

  it('is reported at once when the wait would pass the deadline', async () => {
    const { client, clock } = await scriptedServer(() => throttled(90));
    await expect(client.request('GET', '/')).rejects.toMatchObject({ status: 429, message: 'Slow down.' });
    expect(clock.time).toBe(0);
  });

  it('is not retried for ever', async () => {
    const { client, calls } = await scriptedServer(() => throttled(0));
    await expect(client.request('GET', '/')).rejects.toMatchObject({ status: 429 });
    expect(calls).toHaveLength(9);
  });

  it('ends a watch sooner than a listing', async () => {
    const { client, calls } = await scriptedServer(() => throttled(1));
    const fetchAll = (path) => Array.fromAsync(client.fetch(path, new AbortController().signal));
    await expect(fetchAll('/?watch=true')).rejects.toMatchObject({ status: 429 });
    expect(calls).toHaveLength(3);
    await expect(fetchAll('/?limit=1')).rejects.toMatchObject({ status: 429 });
    expect(calls).toHaveLength(12);
  });

  it('is not assumed of a server error that names no time', async () => {
    const { client, calls } = await scriptedServer(() => ({ status: 503 }));
    await expect(client.request('POST', '/', {})).rejects.toMatchObject({ status: 503 });
    expect(calls).toHaveLength(1);
  });
});

describe('a kept connection that turns out to be dead', () => {
  const dropSecond = (_call, number) => (number === 2 ? 'drop' : {});

  it.each([
    ['a read', 'GET', {}],
    ['a write that may be repeated', 'POST', { repeatable: true }],
  ])('is replaced for %s', async (_what, method, options) => {
    const { client, calls } = await scriptedServer(dropSecond);
    await client.request('GET', '/');
    await client.request(method, '/', undefined, options);
    expect(calls).toHaveLength(3);
  });

  it('fails any other write, which may have arrived', async () => {
    const { client, calls } = await scriptedServer(dropSecond);
    await client.request('GET', '/');
    await expect(client.request('POST', '/', {})).rejects.toMatchObject({ status: 0 });
    expect(calls).toHaveLength(2);
  });

  it('is not blamed when a new connection fails too', async () => {
    const { client, calls } = await scriptedServer(() => 'drop');
    await expect(client.request('GET', '/')).rejects.toMatchObject({ status: 0 });
    expect(calls).toHaveLength(1);
  });
});

describe('an error', () => {
  it('says that the deadline has passed', async () => {
    const { client } = await scriptedServer(() => 'hang');
    await expect(client.request('GET', '/', undefined, { timeoutMs: 50 })).rejects.toThrow(/0.05 seconds have passed/);
  });

  it.each([
    ['a dropped connection', 'drop'],
    ['an answer that is cut short', { body: '{"data":{"key":"PRIVATE' }],
    ['the page of a proxy that echoes the request', { status: 502, body: '<pre>PRIVATE</pre>' }],
  ])('holds neither body nor token after %s', async (_what, reply) => {
    const { client } = await scriptedServer(() => reply);
    const error = await client.request('POST', '/', { key: 'PRIVATE' }).catch((thrown) => thrown);
    expect(error.code).toBe('api_error');
    expect(inspect(error, { depth: 10, showHidden: true })).not.toMatch(/PRIVATE|Bearer/);
  });
});
