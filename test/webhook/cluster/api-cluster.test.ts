import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { createApiCluster } from '../../../webhook/cluster/api-cluster.ts';
import { scriptedServer } from './scripted-server.ts';

async function clusterThat(answer) {
  const { client, calls, clock } = await scriptedServer(answer);
  return { cluster: createApiCluster(client, clock.now), calls };
}

describe('the adapter for a real cluster', () => {
  it('asks about the whole identity of a user', async () => {
    const { cluster, calls } = await clusterThat(() => ({ body: { status: { allowed: true } } }));
    const claims = { uid: '7', groups: ['ops'], extra: { scopes: ['read'] } };
    const access = { verb: 'use', kind: 'QuantumCertificate', namespace: 'pki', name: 'root' };
    expect(await cluster.allows({ username: 'ann', ...claims }, access)).toBe(true);
    expect(calls[0].body.spec).toEqual({
      user: 'ann',
      ...claims,
      resourceAttributes: {
        verb: 'use',
        group: 'qubessec.io',
        version: 'v1',
        resource: 'quantumcertificates',
        namespace: 'pki',
        name: 'root',
      },
    });
  });

  it.each([{}, { status: {} }, { status: { allowed: 'true' } }])('takes the answer %j for a denial', async (body) => {
    const { cluster } = await clusterThat(() => ({ body }));
    expect(await cluster.allows({ username: 'ann' }, { verb: 'get', kind: 'Secret', namespace: 'a' })).toBe(false);
  });

  it('keeps a name from changing the path of a call', async () => {
    const { cluster, calls } = await clusterThat(() => ({ status: 404 }));
    expect(await cluster.getSecret('a', '../../b/secrets/key?x')).toBeUndefined();
    expect(calls[0].url).toBe('/api/v1/namespaces/a/secrets/..%2F..%2Fb%2Fsecrets%2Fkey%3Fx');
  });

  const key = createHash('sha512').update('key').digest();
  const pem = `-----BEGIN PRIVATE KEY-----\n${key.toString('base64')}\n-----END PRIVATE KEY-----\n`;

  it.each([
    ['base64', key, key.toString('base64')],
    ['the base64 of a short value', key.subarray(0, 6), key.toString('base64', 0, 6)],
    ['hex', key, key.toString('hex')],
    ['a part', key, key.toString('base64').slice(5, 50)],
    ['numbers', key, `[${key.join(' ')}]`],
    ['quoted PEM', Buffer.from(pem), JSON.stringify(pem).slice(1, -3)],
  ])('keeps out of an error the key that a policy quotes as %s', async (_form, value, quoted) => {
    const { cluster } = await clusterThat(() => ({ status: 422, body: { message: `Denied: ${quoted} is weak` } }));
    const secret = { metadata: { namespace: 'a', name: 'b' }, data: { key: value.toString('base64') } };
    const expected = { status: 422, message: 'Secret "b" could not be written: Denied: [redacted] is weak' };
    await expect(cluster.createSecret(secret)).rejects.toMatchObject(expected);
    await expect(cluster.replaceSecret(secret)).rejects.toMatchObject(expected);
  });
});

describe('a TokenReview', () => {
  const user = { username: 'system:serviceaccount:shop:api' };

  it.each([
    [{ authenticated: true, audiences: ['ours'], user }, user],
    [{ authenticated: true, audiences: ['the API server'], user }, undefined],
    [{ authenticated: true, user }, undefined],
    [{ audiences: ['ours'], user }, undefined],
    [undefined, undefined],
  ])('with the status %j gives %j', async (status, expected) => {
    const { cluster, calls } = await clusterThat(() => ({ body: { status } }));
    expect(await cluster.reviewToken('a.b.c', 'ours')).toEqual(expected);
    expect(calls[0].body.spec).toEqual({ token: 'a.b.c', audiences: ['ours'] });
  });

  it('that is rejected does not pass on the token', async () => {
    const { cluster } = await clusterThat(() => ({ status: 403, body: { message: 'denied a.b.c' } }));
    await expect(cluster.reviewToken('a.b.c', 'ours')).rejects.toThrow(/could not be checked: .*denied \[redacted\]/);
  });
});
