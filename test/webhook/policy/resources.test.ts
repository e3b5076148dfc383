import { describe, expect, it } from 'vitest';
import { digestOfInputs } from '../../../webhook/resources/spec.ts';
import { LEDGER_ANNOTATION } from '../../../webhook/secrets/ledger.ts';
import { plainSecret } from '../../support/memory-cluster.ts';
import { backedUp } from '../../support/resources.ts';
import { governedCluster } from './modes.ts';
import {
  NAMESPACE,
  certificate,
  derivedKey,
  encapsulation,
  kemPair,
  policy,
  resource,
  signingPair,
} from './objects.ts';

const LEVEL_3 = { minSecurityLevel: 3 };
const weakPair = kemPair('ML-KEM-512');
const pairWith = (spec) => resource('QuantumKEMKeyPair', 'pair', spec);
const refusalAt = (field) => ({ problems: [{ field, message: expect.stringContaining('breaks minSecurityLevel') }] });

describe('a policy evaluates the algorithm that is behind', () => {
  it('a reference, however long the chain', async () => {
    const cluster = await governedCluster(LEVEL_3, [weakPair, encapsulation()]);
    const another = resource('QuantumEncapsulateSecret', 'another', { publicKeyRef: { name: 'pair' } });
    await expect(cluster.apply(another)).rejects.toMatchObject(refusalAt('spec.publicKeyRef'));
    await expect(cluster.apply(derivedKey())).rejects.toMatchObject(refusalAt('spec.sharedSecretRef'));
  });

  it('a signing key', async () => {
    const given = [signingPair('ML-DSA-44'), plainSecret('note', { message: 'hello' }, NAMESPACE)];
    const cluster = await governedCluster(LEVEL_3, given);
    const spec = { privateKeyRef: { name: 'signer' }, messageRef: { name: 'note' } };
    await expect(cluster.apply(resource('QuantumSignMessage', 'signed', spec))).rejects.toMatchObject(
      refusalAt('spec.privateKeyRef'),
    );
  });

  it('a parent CA', async () => {
    const cluster = await governedCluster(LEVEL_3, [certificate({ certType: 'ca', algorithm: 'ML-DSA-44' }, 'root')]);
    const leaf = certificate({ algorithm: 'ML-DSA-87', durationDays: 30, parentCARef: { name: 'root' } });
    await expect(cluster.apply(leaf)).rejects.toMatchObject(refusalAt('spec.parentCARef'));
  });

  it('an imported private key and a registered public key', async () => {
    const cluster = await governedCluster(LEVEL_3, [weakPair]);
    const { publicKey } = cluster.get('QuantumKEMKeyPair', 'pair', NAMESPACE).status;
    for (const spec of [{ importFrom: { name: 'pair' } }, { publicKey }]) {
      await expect(cluster.apply(resource('QuantumKEMKeyPair', 'copy', spec))).rejects.toThrow(
        'ML-KEM-512 has security level 1',
      );
    }
  });

  it('a reference that arrives later, and fails the resource that waited', async () => {
    const cluster = await governedCluster(LEVEL_3, [kemPair('ML-KEM-512', 'other')]);
    await cluster.apply(encapsulation({ namespace: 'bank', name: 'pair' }));
    await cluster.apply(
      policy({ ...LEVEL_3, namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': NAMESPACE } } }),
    );
    await cluster.apply(kemPair('ML-KEM-512', 'pair', 'bank'));
    expect(cluster.get('QuantumEncapsulateSecret', 'shared', NAMESPACE).status).toMatchObject({
      status: 'Failed',
      error: expect.stringContaining('breaks minSecurityLevel'),
    });
    expect(cluster.get('Secret', 'shared', NAMESPACE)).toBeUndefined();
  });
});

describe('a picked algorithm', () => {
  it('respects the policies and shows in the status', async () => {
    const cluster = await governedCluster({ compliance: 'cnsa2' });
    expect((await cluster.apply(pairWith({ useCase: 'iot-device' }))).object.status.algorithm).toBe('ML-KEM-1024');
    expect((await cluster.apply(certificate({}))).object.status.algorithm).toBe('ML-DSA-87');
  });

  it('is refused when a stated mode cannot pass', async () => {
    const cluster = await governedCluster({ requireHybrid: true });
    await expect(cluster.apply(pairWith({ mode: 'pq-only' }))).rejects.toThrow('is not a hybrid. X-Wing would pass.');
  });

  it('stays for a stored key when the policies change, and is picked anew at a rotation', async () => {
    const cluster = await governedCluster({ minSecurityLevel: 5 }, [pairWith({})]);
    expect((await cluster.apply(pairWith({}))).object.status.algorithm).toBe('X-Wing');
    expect((await cluster.apply(pairWith({ revision: 2 }))).object.status.algorithm).toBe('MLKEM1024-P384');
  });
});

describe('a key whose algorithm has been banned', () => {
  it('can be labelled and given other options, and keeps its bytes', async () => {
    const cluster = await governedCluster(LEVEL_3, [weakPair]);
    const before = cluster.entries('pair', NAMESPACE);
    const labelled = { ...weakPair, metadata: { ...weakPair.metadata, labels: { team: 'shop' } } };
    expect((await cluster.apply(labelled)).warnings).toEqual([]);
    await cluster.apply(pairWith({ algorithm: 'ML-KEM-512', deletionPolicy: 'Delete' }));
    expect(cluster.entries('pair', NAMESPACE)).toEqual(before);
  });

  /** A cluster with the Secret of `weakPair` but not the resource, and a policy from noon. */
  async function withSecretFrom(time) {
    const cluster = await governedCluster(LEVEL_3, [weakPair]);
    const date = (object, at) =>
      cluster.store({ ...object, metadata: { ...object.metadata, creationTimestamp: `2030-01-01T${at}:00Z` } });
    date(policy(LEVEL_3), '12:00');
    const secret = date(cluster.get('Secret', 'pair', NAMESPACE), time);
    const stored = cluster.get('QuantumKEMKeyPair', 'pair', NAMESPACE);
    cluster.remove('QuantumKEMKeyPair', 'pair', NAMESPACE);
    return { cluster, secret, stored };
  }

  it('can be restored beside a Secret that is older than the policy, since that makes no new key', async () => {
    const { cluster, stored } = await withSecretFrom('11:59');
    expect((await cluster.apply(weakPair)).object.status.fingerprint).toBe(stored.status.fingerprint);
  });

  it.each(['12:00', '12:01'])(
    'is not taken from a Secret that was copied in at %s, which stays as it is',
    async (time) => {
      const { cluster, secret, stored } = await withSecretFrom(time);
      for (const manifest of [weakPair, backedUp(stored)]) {
        await expect(cluster.apply(manifest)).rejects.toMatchObject(refusalAt('spec.algorithm'));
      }
      expect(cluster.get('Secret', 'pair', NAMESPACE)).toEqual(secret);
      const { object } = await cluster.apply(pairWith({ algorithm: 'ML-KEM-768', revision: 2 }));
      expect(object.status.algorithm).toBe('ML-KEM-768');
    },
  );

  it('is judged by the key in a copied Secret, whatever the ledger says', async () => {
    const { cluster, secret } = await withSecretFrom('12:01');
    const ledger = JSON.parse(secret.metadata.annotations[LEDGER_ANNOTATION]);
    Object.assign(ledger.revisions[0], { inputs: digestOfInputs(new Map()), facts: { algorithm: 'ML-KEM-1024' } });
    secret.metadata.annotations[LEDGER_ANNOTATION] = JSON.stringify(ledger);
    cluster.store(secret);
    await expect(cluster.apply(pairWith({}))).rejects.toThrow('breaks minSecurityLevel');
  });

  it('comes back to a resource that has lost its Secret', async () => {
    const { cluster, secret, stored } = await withSecretFrom('12:01');
    cluster.store(stored);
    cluster.remove('Secret', 'pair', NAMESPACE);
    expect((await cluster.apply(stored)).object.status.status).toBe('Pending');
    cluster.store(secret);
    expect((await cluster.apply(stored)).object.status.fingerprint).toBe(stored.status.fingerprint);
  });

  it('can rotate only to an algorithm that passes', async () => {
    const cluster = await governedCluster(LEVEL_3, [weakPair]);
    await expect(cluster.apply(pairWith({ algorithm: 'ML-KEM-512', revision: 2 }))).rejects.toMatchObject(
      refusalAt('spec.algorithm'),
    );
    const { object } = await cluster.apply(pairWith({ algorithm: 'ML-KEM-768', revision: 2 }));
    expect(object.status.algorithm).toBe('ML-KEM-768');
  });
});
