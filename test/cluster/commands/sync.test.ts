import { describe, expect, it } from 'vitest';
import { KIND_NAMES } from '../../../shared/api/group.ts';
import { qubessec as offline } from '../../support/command.ts';
import { manifest, runFolder, snapshot } from '../../support/offline.ts';
import { api, bindRole, createForTest, freshNamespace, qubessec, secretData, waitFor } from '../support/index.ts';
import { asUser, create, qubessecLater } from './support.ts';

const summarise = (stdout) => JSON.parse(stdout).tasks.map(({ name, task, result }) => `${name} ${task} ${result}`);

describe('sync', () => {
  it('reports what still waits and a lost Secret without failing, with only the rights to list and patch', async () => {
    const namespace = await freshNamespace();
    const rules = [
      {
        apiGroups: ['qubessec.io'],
        resources: Object.values(KIND_NAMES).map(({ plural }) => plural),
        verbs: ['list', 'patch'],
      },
    ];
    await createForTest({ kind: 'ClusterRole', metadata: { name: namespace }, rules });
    await bindRole(namespace, namespace, 'cron');
    await create(namespace, 'qrn', 'ready');
    await create(namespace, 'qrn', 'lost');
    await api.remove('Secret', namespace, 'lost');
    await create(namespace, 'qes', 'early', { publicKeyRef: { name: 'absent' } });

    const stdout = await qubessec(['sync', '-n', namespace, '-o', 'json', ...(await asUser('cron'))]);
    expect(summarise(stdout)).toEqual(['lost restore unchanged', 'early complete unchanged']);
  });

  it('completes a resource that failed, once the cause is gone', async () => {
    const namespace = await freshNamespace();
    await create(namespace, 'qes', 'early', { publicKeyRef: { name: 'key' }, algorithm: 'ML-KEM-512' });
    await create(namespace, 'qkkp', 'key', { algorithm: 'ML-KEM-768' });
    const statusOf = async () => (await api.get('QuantumEncapsulateSecret', namespace, 'early')).status.status;
    await waitFor('the mismatch to be found', async () => (await statusOf()) === 'Failed');
    await api.patch('QuantumKEMKeyPair', namespace, 'key', { spec: { algorithm: 'ML-KEM-512', revision: 2 } });

    expect(summarise(await qubessec(['sync', '-n', namespace, '-o', 'json']))).toContain('early complete done');
    expect(await statusOf()).toBe('Success');
  });

  it('asks for renewals CA first, and the webhook grants none that is not due by its own clock', async () => {
    const namespace = await freshNamespace();
    await create(namespace, 'qc', 'root', { certType: 'ca', durationDays: 3 });
    await create(namespace, 'qc', 'leaf', { parentCARef: { name: 'root' }, durationDays: 3 });
    await create(namespace, 'qc', 'fresh');
    const before = await secretData(namespace, 'leaf');
    const sync = async (...flags) =>
      summarise((await qubessecLater(50, ['sync', '-n', namespace, '-o', 'json', ...flags])).stdout);

    expect(await sync('--dry-run')).toEqual(['root renew planned', 'leaf renew planned']);
    expect(await sync()).toEqual(['root renew unchanged', 'leaf renew unchanged']);
    expect(await secretData(namespace, 'leaf')).toEqual(before);
  });

  it('renews a certificate that is due, with the same key, and only once', async () => {
    const namespace = await freshNamespace();
    const folder = runFolder(namespace);
    const certificate = manifest('qc', 'web', { durationDays: 30 }, { namespace });
    const now = () => new Date(Date.now() - 25 * 24 * 3_600_000);
    await offline(['run', '-f', '-', '--out', folder.out], { stdin: JSON.stringify(certificate), now });
    const data = snapshot(folder.path('secrets/web'));
    await api.create({ ...folder.stored('Secret', 'web'), data });
    await api.create(certificate);

    expect(summarise(await qubessec(['sync', '-n', namespace, '-o', 'json']))).toEqual(['web renew done']);
    const renewed = await api.get('Secret', namespace, 'web');
    expect(renewed.data['tls.key']).toBe(data['tls.key']);
    expect(renewed.data['tls.crt']).not.toBe(data['tls.crt']);
    expect(await qubessec(['sync', '-n', namespace])).toContain('no certificate is due');
  });
});
