import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { describe, expect, it } from 'vitest';
import { createApiCluster } from '../../../webhook/cluster/api-cluster.ts';
import { createClient } from '../../../webhook/cluster/client.ts';
import { afterwards, api, bindRole, freshNamespace, pathOf, waitFor } from '../support/index.ts';

/** A token of the namespace's default account that dies with the Secret of this name. */
async function tokenBoundTo(namespace, name) {
  await api.create({ kind: 'Secret', metadata: { namespace, name } });
  const spec = { boundObjectRef: { apiVersion: 'v1', kind: 'Secret', name } };
  const path = `${pathOf('ServiceAccount', namespace, 'default')}/token`;
  return (await api.send('POST', path, { apiVersion: 'authentication.k8s.io/v1', kind: 'TokenRequest', spec })).status
    .token;
}

describe("the webhook's client", () => {
  it('goes on writing when its token file is replaced and the old token is dead', async () => {
    const namespace = await freshNamespace();
    await bindRole(namespace, 'edit', `system:serviceaccount:${namespace}:default`);
    const folder = await mkdtemp(join(tmpdir(), 'qubessec-token-'));
    afterwards(() => rm(folder, { recursive: true }));
    const tokenFile = join(folder, 'token');
    await writeFile(tokenFile, await tokenBoundTo(namespace, 'old'));

    const config = new KubeConfig();
    config.loadFromDefault();
    const user = { name: 'webhook', authProvider: { name: 'tokenFile', config: { tokenFile } } };
    config.loadFromClusterAndUser(config.getCurrentCluster(), user);
    const client = createClient(config);
    afterwards(() => client.close());
    const cluster = createApiCluster(client, () => performance.now());
    const write = (name) => cluster.createSecret({ apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name } });
    await write('before');

    await api.remove('Secret', namespace, 'old');
    const isRefused = () =>
      cluster.getSecret(namespace, 'before').then(
        () => false,
        ({ status }) => status === 401,
      );
    await waitFor('the old token to be refused', isRefused);
    await writeFile(tokenFile, await tokenBoundTo(namespace, 'new'));
    await write('after');
    expect(await api.find('Secret', namespace, 'after')).toBeDefined();
  });
});
