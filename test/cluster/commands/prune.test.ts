import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { connect } from '../../../cli/cluster/connection.ts';
import { prune } from '../../../cli/cluster/prune.ts';
import { backedUp } from '../../support/resources.ts';
import { api, bindRole, createForTest, freshNamespace, podManifest, secretData } from '../support/index.ts';
import { asUser, create, createDeployment, qubessecLater } from './support.ts';

async function abandon(namespace, name) {
  await create(namespace, 'qrn', name);
  await api.remove('QuantumRandomNumber', namespace, name);
}

const statesOf = (stdout) => Object.fromEntries(JSON.parse(stdout).secrets.map(({ name, state }) => [name, state]));
const secretNames = async (namespace) => (await api.list('Secret', namespace)).map(({ metadata }) => metadata.name);

describe('prune', () => {
  it('deletes only when told to, and only an old Secret of ours that nothing uses', async () => {
    const namespace = await freshNamespace();
    for (const name of ['unused', 'mounted', 'signed']) await abandon(namespace, name);
    await create(namespace, 'qrn', 'live');
    await create(namespace, 'qsm', 'waiting', { privateKeyRef: { name: 'absent' }, messageRef: { name: 'signed' } });
    await api.create({ kind: 'Secret', metadata: { namespace, name: 'plain' } });
    const spec = {
      volumes: [{ name: 'v', secret: { secretName: 'mounted' } }],
      schedulingGates: [{ name: 'example.com/test' }],
    };
    await api.create(podManifest(namespace, 'app', { spec }));
    const args = ['prune', '-n', namespace, '-o', 'json'];
    const kept = { mounted: 'kept', signed: 'kept', unused: 'kept' };

    expect(statesOf((await qubessecLater(0, [...args, '--delete', '--older-than', '0s'])).stdout)).toEqual(kept);
    expect(statesOf((await qubessecLater(0.5, [...args, '--delete'])).stdout)).toEqual(kept);
    expect(statesOf((await qubessecLater(2, args)).stdout)).toEqual({ ...kept, unused: 'unused' });
    expect((await qubessecLater(2, [...args, '--delete', 'live'])).code).toBe(1);
    expect(await secretNames(namespace)).toHaveLength(5);

    expect(statesOf((await qubessecLater(2, [...args, '--delete'])).stdout)).toEqual({ ...kept, unused: 'deleted' });
    expect(await secretNames(namespace)).toEqual(['live', 'mounted', 'plain', 'signed']);
  });

  it('keeps a Secret whose resource comes back between the listing and the deletion', async () => {
    const namespace = await freshNamespace();
    await abandon(namespace, 'seed');
    await qubessecLater(0, ['prune', '-n', namespace]);
    const before = await secretData(namespace, 'seed');
    const { client } = await connect({});
    async function request(method, ...rest) {
      if (method === 'DELETE') await create(namespace, 'qrn', 'seed');
      return client.request(method, ...rest);
    }
    const io = { stdout: new PassThrough(), now: () => new Date(Date.now() + 3_600_000) };
    await prune([], { client: { ...client, request }, namespace }, { delete: true, olderThan: 0, output: 'json' }, io);
    client.close();

    expect(JSON.parse(io.stdout.read()).secrets).toMatchObject([{ state: 'kept', reason: 'it changed meanwhile' }]);
    expect(await secretData(namespace, 'seed')).toEqual(before);
  });

  it('finds nothing in a namespace that has no Secret of ours', async () => {
    const { code, stdout } = await qubessecLater(0, ['prune', '-n', await freshNamespace(), '-o', 'json']);
    expect({ code, secrets: JSON.parse(stdout).secrets }).toEqual({ code: 0, secrets: [] });
  });

  it('keeps what other namespaces need, and copies, and counts age from the first sight', async () => {
    const [namespace, other] = await Promise.all([freshNamespace(), freshNamespace()]);
    for (const name of ['addressed', 'awaited', 'templated', 'unused']) await create(namespace, 'qkkp', name);
    await create(namespace, 'qkkp', 'sealing', { sealing: true });
    await create(namespace, 'qc', 'root', { certType: 'ca' });
    await create(namespace, 'qc', 'leaf', { parentCARef: { name: 'root' } });
    await bindRole(namespace, 'qubessec-public-key-reader', `system:serviceaccount:${other}:default`);
    await create(other, 'qes', 'sender', { publicKeyRef: { namespace, name: 'addressed' } });
    await createDeployment(other, 'idle', 0, { 'qubessec.io/encapsulate': `${namespace}/templated` });
    // A replicator may copy the whole object, managed fields included.
    const original = await api.get('Secret', namespace, 'unused');
    const { managedFields } = original.metadata;
    const copy = backedUp(original);
    await api.create(
      { ...copy, metadata: { ...copy.metadata, name: 'copy', managedFields } },
      { query: { fieldManager: 'replicator' } },
    );
    await api.remove('QuantumKEMKeyPair', namespace);
    await api.remove('QuantumCertificate', namespace, 'root');
    await create(namespace, 'qes', 'early', { publicKeyRef: { name: 'awaited' } });
    const pruneAt = async (hours) =>
      statesOf((await qubessecLater(hours, ['prune', '--delete', '-n', namespace, '-o', 'json'])).stdout);

    const kept = { addressed: 'kept', awaited: 'kept', copy: 'kept', root: 'kept', sealing: 'kept', templated: 'kept' };
    expect(await pruneAt(100)).toEqual({ ...kept, unused: 'kept' });
    expect(await pruneAt(102)).toEqual({ ...kept, unused: 'deleted' });
  });

  it("deletes only with --force for a namespace's administrator, who cannot check the others", async () => {
    const namespace = await freshNamespace();
    await abandon(namespace, 'seed');
    await bindRole(namespace, 'admin', 'owner');
    const args = ['prune', 'seed', '--delete', '-n', namespace, ...(await asUser('owner'))];
    await qubessecLater(0, args);

    expect(await qubessecLater(2, args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('across the cluster'),
    });
    expect(await secretNames(namespace)).toEqual(['seed']);
    expect((await qubessecLater(2, [...args, '--force'])).code).toBe(0);
    expect(await secretNames(namespace)).toEqual([]);
  });

  it('deletes nothing for a user who cannot see the resources', async () => {
    const namespace = await freshNamespace();
    await create(namespace, 'qrn', 'live');
    const rules = [{ apiGroups: [''], resources: ['secrets', 'pods'], verbs: ['list', 'delete'] }];
    await createForTest({ kind: 'ClusterRole', metadata: { name: namespace }, rules });
    await bindRole(namespace, namespace, 'janitor');
    const { code, stderr } = await qubessecLater(2, [
      'prune',
      '--delete',
      '-n',
      namespace,
      ...(await asUser('janitor')),
    ]);

    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('forbidden') });
    expect(await secretNames(namespace)).toEqual(['live']);
  });
});
