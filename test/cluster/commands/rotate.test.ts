import { describe, expect, it } from 'vitest';
import { manifest } from '../../support/offline.ts';
import { backedUp } from '../../support/resources.ts';
import { api, createForTest, freshNamespace, qubessec, secretData, tryQubessec, waitFor } from '../support/index.ts';
import { create, createDeployment, createExchange, qubessecLater } from './support.ts';

async function rotate(namespace, ...args) {
  const { rotations } = JSON.parse(await qubessec(['rotate', ...args, '-n', namespace, '-o', 'json']));
  return rotations.map(({ name, to }) => `${name} ${to}`);
}

describe('rotate', () => {
  it('gives a key pair a new key, and with --cascade all that is made from it', async () => {
    const namespace = await freshNamespace();
    await createExchange(namespace);
    const entry = async (name, key) => (await secretData(namespace, name))[key].toString('hex');
    const [privateKey, key] = [await entry('ledger', 'private_key'), await entry('session', 'key')];

    expect(await rotate(namespace, 'qkkp/ledger', '--cascade', '--dry-run')).toHaveLength(4);
    expect(await rotate(namespace, 'qkkp', 'ledger')).toEqual(['ledger 2']);
    expect(await entry('ledger', 'private_key')).not.toBe(privateKey);
    expect(await entry('session', 'key')).toBe(key);
    expect(await qubessec(['status', '-n', namespace])).toMatch(/Note: \w+ sender: Made from revision 1 of .*now at 2/);

    expect(await rotate(namespace, 'qkkp/ledger', '--cascade')).toEqual([
      'ledger 3',
      'sender 2',
      'receiver 2',
      'session 2',
    ]);
    expect(await entry('session', 'key')).not.toBe(key);
    expect(await entry('receiver', 'shared_secret')).toBe(await entry('sender', 'shared_secret'));
    expect(await qubessec(['status', '-n', namespace])).not.toContain('(!)');
  });

  it('warns that a derived key is the same while its shared secret is', async () => {
    const namespace = await freshNamespace();
    await createExchange(namespace);
    expect((await tryQubessec(['rotate', 'qdk/session', '-n', namespace])).stderr).toContain('the same as before');
  });

  it('gives a leaf the new root of its rotated CA', async () => {
    const namespace = await freshNamespace();
    await create(namespace, 'qc', 'root', { certType: 'ca' });
    await create(namespace, 'qc', 'leaf', { parentCARef: { name: 'root' } });

    expect(await rotate(namespace, 'qc/root', '-A')).toEqual(['root 2', 'leaf 2']);
    expect((await secretData(namespace, 'leaf'))['ca.crt']).toEqual((await secretData(namespace, 'root'))['ca.crt']);
  });

  it('reaches a leaf after it and its CA were restored into another namespace', async () => {
    const [before, namespace] = await Promise.all([freshNamespace(), freshNamespace()]);
    await create(before, 'qc', 'root', { certType: 'ca' });
    await create(before, 'qc', 'leaf', { parentCARef: { name: 'root' } });
    for (const kind of ['Secret', 'QuantumCertificate']) {
      for (const name of ['leaf', 'root']) {
        const backup = backedUp(await api.get(kind, before, name));
        await api.create({ ...backup, metadata: { ...backup.metadata, namespace } });
      }
    }
    expect(await rotate(namespace, 'qc/root', '--cascade')).toEqual(['root 2', 'leaf 2']);
  });

  it('names the Pods whose data key it changes, and status reports replicas that then differ', async () => {
    const namespace = await freshNamespace();
    await createExchange(namespace);
    await createDeployment(namespace, 'api', 2, {
      'qubessec.io/decapsulate': 'ledger',
      'qubessec.io/ciphertext': 'sender',
    });
    const replicas = (without) =>
      waitFor('two replicas', async () => {
        const names = (await api.list('Pod', namespace)).map(({ metadata }) => metadata.name);
        return names.length === 2 && !names.includes(without) && names;
      });
    const [replaced, stays] = await replicas();
    const run = (...args) => qubessecLater(0, [...args, '-n', namespace]);

    await run('rotate', 'qkkp/ledger');
    expect(await run('status', '--strict')).toMatchObject({ code: 0, stderr: '' });
    const { stderr } = await run('rotate', 'qkkp/ledger', '--cascade');
    expect(stderr).toMatch(new RegExp(`/sender has changed.*Deployment ${namespace}/api.*/${stays}.*sender@1`));
    await api.remove('Pod', namespace, replaced);
    await replicas(replaced);
    expect(await run('status', '--strict')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('Deployment api: Replicas hold 2 different data keys'),
    });
  });

  it('makes a new key after a rollback, not the kept one that has the next number', async () => {
    const namespace = await freshNamespace();
    await create(namespace, 'qrn', 'seed');
    const first = (await secretData(namespace, 'seed')).random;
    await rotate(namespace, 'qrn/seed');
    await api.patch('QuantumRandomNumber', namespace, 'seed', { spec: { revision: 1 } });
    await waitFor('the rollback to be finished', async () => {
      const { metadata } = await api.get('QuantumRandomNumber', namespace, 'seed');
      return (
        !metadata.annotations['qubessec.io/unsettled'] && first.equals((await secretData(namespace, 'seed')).random)
      );
    });

    expect(await rotate(namespace, 'qrn/seed')).toEqual(['seed 3']);
  });

  it('passes on warnings, stops at a refusal, and says what was and was not rotated', async () => {
    const namespace = await freshNamespace();
    await createExchange(namespace);
    const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
    await createForTest(manifest('qp', `${namespace}-a`, { minSecurityLevel: 5, mode: 'warn', namespaceSelector }));
    await createForTest(manifest('qp', `${namespace}-b`, { requireInPodKeys: true, namespaceSelector }));
    const probe = manifest('qes', 'probe', { publicKeyRef: { name: 'ledger' } }, { namespace });
    const isRefused = () =>
      api.create(probe, { query: { dryRun: 'All' } }).then(
        () => false,
        () => true,
      );
    await waitFor('every replica to know the policies', async () =>
      (await Promise.all(Array.from({ length: 8 }, isRefused))).every(Boolean),
    );
    const dryRun = await qubessecLater(0, ['rotate', 'qkkp/ledger', '--dry-run', '-n', namespace]);
    expect(dryRun).toMatchObject({ code: 0, stderr: expect.stringMatching(/Warning: .*ledger: .*minSecurityLevel/) });
    const { code, stdout, stderr } = await tryQubessec(['rotate', 'qkkp/ledger', '--cascade', '-n', namespace]);

    expect(code).toBe(1);
    expect(stdout).toMatch(/ledger +1 -> 2/);
    expect(stderr).toMatch(/Warning: .*ledger: .*minSecurityLevel/);
    expect(stderr).toMatch(/stopped at .*sender\..*requireInPodKeys.*keep their results: .*receiver, .*session/s);
  });

  it('refuses a resource that does not exist, and the key of an outside party', async () => {
    const namespace = await freshNamespace();
    const { status } = await create(namespace, 'qkkp', 'own');
    await create(namespace, 'qkkp', 'theirs', { publicKey: status.publicKey });

    await expect(rotate(namespace, 'qkkp/absent')).rejects.toThrow(/There is no QuantumKEMKeyPair/);
    await expect(rotate(namespace, 'qkkp/theirs')).rejects.toThrow(/only records what was made elsewhere/);
  });
});
