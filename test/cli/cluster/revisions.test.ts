import { describe, expect, it } from 'vitest';
import { resource } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';
import { certificate, encapsulation, keyPair } from '../../support/resources.ts';
import { sealingKey } from '../../support/sealed-secrets.ts';
import { clusterWith, workload } from './cluster.ts';

const PAIR = 'QuantumKEMKeyPair';
const SENDER = 'QuantumEncapsulateSecret';
const keptKeys = (cluster, name) => Object.keys(cluster.entries(name)).filter((entry) => entry.startsWith('revision-'));

describe('rotate', () => {
  it("shows the server's warnings and refusals in a dry run, and changes nothing", async () => {
    const policy = resource('QuantumPolicy', 'floor', { minSecurityLevel: 5, mode: 'warn' }, { namespace: undefined });
    const cluster = await clusterWith(keyPair('ledger'), policy);
    const before = cluster.get('Secret', 'ledger');
    expect((await cluster.rotate(PAIR, 'ledger', { dryRun: true })).stderr).toContain('breaks minSecurityLevel');
    await cluster.change('QuantumPolicy', 'floor', { spec: { mode: 'enforce' } }, '');
    await expect(cluster.rotate(PAIR, 'ledger', { dryRun: true })).rejects.toThrow(/would stop[^]*minSecurityLevel/);

    cluster.may = ({ verb }) => verb !== 'patch';
    expect((await cluster.rotate(PAIR, 'ledger', { dryRun: true })).stderr).toContain('was not asked');
    expect(cluster.get('Secret', 'ledger')).toEqual(before);
  });

  it('goes on from the current revision when the spec names none', async () => {
    const cluster = await clusterWith(keyPair('ledger', { revision: 3 }));
    cluster.remove(PAIR, 'ledger');
    await cluster.add(keyPair('ledger'));
    expect((await cluster.rotate(PAIR, 'ledger')).rotations).toMatchObject([{ from: 3, to: 4 }]);
  });

  it('reaches a leaf whose status still names the namespace that it was restored from', async () => {
    const cluster = await clusterWith(
      certificate('root', { certType: 'ca' }),
      certificate('leaf', { parentCARef: { name: 'root' } }),
    );
    const leaf = cluster.get('QuantumCertificate', 'leaf');
    leaf.status.dependsOn[0].namespace = 'before';
    cluster.store(leaf);
    const { rotations } = await cluster.rotate('QuantumCertificate', 'root', { cascade: true });
    expect(rotations.map(({ name }) => name)).toEqual(['root', 'leaf']);
  });
});

describe('retire', () => {
  const pinned = { decapsulate: 'ledger', ciphertext: 'sender@1' };

  it.each([
    ['a workload', PAIR, 'ledger', workload('Deployment', 'user', pinned)],
    ['a workload', SENDER, 'sender', workload('Deployment', 'user', pinned)],
    ['a running Pod', PAIR, 'ledger', pod({ ...pinned, ciphertext: 'sender' }, {}, { name: 'user' })],
    [
      'a ciphertext',
      PAIR,
      'ledger',
      encapsulation('user', { name: 'ledger', namespace: 'default' }, {}, { namespace: 'other' }),
    ],
  ])('is refused while %s needs the revision of a %s', async (_, kind, name, user) => {
    const cluster = await clusterWith(keyPair('ledger'), encapsulation('sender', 'ledger'));
    cluster.cluster.allows = async () => true;
    await cluster.add(user);
    await cluster.rotate(PAIR, 'ledger', { cascade: true });
    await expect(cluster.retire(kind, name, { below: 2 })).rejects.toThrow(/needed by \w+ \w+\/user\./);

    cluster.remove(user.kind, 'user', user.metadata.namespace);
    expect((await cluster.retire(kind, name, { below: 2, dryRun: true })).retired).toEqual([1]);
    expect(keptKeys(cluster, name)).not.toEqual([]);
    await cluster.retire(kind, name, { below: 2 });
    expect(keptKeys(cluster, name)).toEqual([]);
  });

  it('with --force retires a needed revision, and leaves no override behind', async () => {
    const cluster = await clusterWith(keyPair('ledger'), encapsulation('sender', 'ledger'));
    await cluster.rotate(PAIR, 'ledger');
    expect(await cluster.retire(PAIR, 'ledger', { below: 2, force: true })).toMatchObject({
      neededBy: [{ name: 'sender' }],
    });
    expect(keptKeys(cluster, 'ledger')).toEqual([]);
    expect(cluster.get(PAIR, 'ledger').metadata.annotations).not.toHaveProperty(['qubessec.io/retire']);
    expect((await cluster.retire(PAIR, 'ledger', { below: 2 })).retired).toEqual([]);
  });

  it('is refused for the current revision, for a sealing key, and when not everything could be checked', async () => {
    const cluster = await clusterWith(keyPair('ledger'), sealingKey('sealing'));
    await expect(cluster.retire(PAIR, 'ledger', { below: 2 })).rejects.toThrow('Rotate it first');
    for (const name of ['ledger', 'sealing']) await cluster.rotate(PAIR, name);
    await expect(cluster.retire(PAIR, 'sealing', { below: 2 })).rejects.toThrow('Manifests that were sealed');
    cluster.may = ({ kind }) => kind !== 'Pod';
    await expect(cluster.retire(PAIR, 'ledger', { below: 2 })).rejects.toThrow('Could not check pods');
  });
});
