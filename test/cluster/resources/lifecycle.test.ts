import { beforeEach, describe, expect, it } from 'vitest';
import { backedUp, decapsulation, encapsulation, keyPair, refusalOf } from '../../support/resources.ts';
import { chartOf } from '../support/charts.ts';
import { api, createForTest, freshNamespace, helm, kubectl, secretData, waitFor } from '../support/index.ts';

const KIND = 'QuantumKEMKeyPair';
let namespace;
const ledger = (spec = {}) => keyPair('ledger', spec, { namespace });
const privateKey = async () => (await secretData(namespace, 'ledger')).private_key;

/** Gives the key pair once it is ready and its Secret has followed it. */
function settled() {
  return waitFor('the key pair to settle', async () => {
    const stored = await api.get(KIND, namespace, 'ledger');
    return stored.status.status === 'Success' && !stored.metadata.annotations['qubessec.io/unsettled'] && stored;
  });
}

beforeEach(async () => {
  namespace = await freshNamespace();
});

describe('rotation', () => {
  it('leaves a ciphertext of the first revision giving its secret after two more', async () => {
    await api.apply(ledger());
    await api.apply(encapsulation('sender', 'ledger', {}, { namespace }));
    await api.apply(ledger({ revision: 2 }));
    await api.apply(ledger({ revision: 3, algorithm: 'X-Wing' }));
    await api.apply(decapsulation('receiver', 'ledger', { ciphertextRef: { name: 'sender' } }, { namespace }));
    expect((await secretData(namespace, 'receiver')).shared_secret).toEqual(
      (await secretData(namespace, 'sender')).shared_secret,
    );
    const { status } = await settled();
    expect((await secretData(namespace, 'ledger')).public_key.toString()).toBe(status.publicKey);
    expect(status).toMatchObject({ revision: 3, algorithm: 'X-Wing' });
  });

  it('changes no current key when the update is stale, and succeeds when it is sent again', async () => {
    const stale = await api.create(ledger());
    const before = await privateKey();
    await api.patch(KIND, namespace, 'ledger', { metadata: { labels: { team: 'a' } } });
    await expect(api.replace({ ...stale, spec: { ...stale.spec, revision: 2 } })).rejects.toMatchObject({
      status: 409,
    });
    expect(await privateKey()).toEqual(before);

    await kubectl(['replace', '-f', '-'], { input: ledger({ revision: 2 }) });
    await settled();
    expect(await privateKey()).not.toEqual(before);
    expect(Object.keys(await secretData(namespace, 'ledger'))).toHaveLength(4);
  });

  it('changes no current key when a later admission step refuses it', async () => {
    const apiVersion = 'admissionregistration.k8s.io/v1';
    const metadata = { name: namespace };
    const resourceRules = [
      { apiGroups: ['qubessec.io'], apiVersions: ['v1'], operations: ['UPDATE'], resources: ['*'] },
    ];
    const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
    const spec = {
      matchConstraints: { resourceRules, namespaceSelector },
      validations: [{ expression: 'false', message: 'frozen' }],
    };
    await createForTest({ apiVersion, kind: 'ValidatingAdmissionPolicy', metadata, spec });
    await createForTest({
      apiVersion,
      kind: 'ValidatingAdmissionPolicyBinding',
      metadata,
      spec: { policyName: namespace, validationActions: ['Deny'] },
    });
    const { status } = await api.create(ledger());
    const before = await privateKey();
    const rotate = (query) => api.patch(KIND, namespace, 'ledger', { spec: { revision: 2 } }, { query });
    await waitFor('the freeze', () => refusalOf(rotate({ dryRun: 'All' })));

    expect(await refusalOf(rotate())).toContain('frozen');
    expect(await privateKey()).toEqual(before);
    expect((await api.get(KIND, namespace, 'ledger')).status).toEqual(status);
  });

  it('is undone by helm rollback', async () => {
    const release = (...args) => helm([...args, `--namespace=${namespace}`, '--wait']);
    await release('install', 'keys', chartOf([ledger()]));
    const [first, { status }] = [await privateKey(), await settled()];
    await release('upgrade', 'keys', chartOf([ledger({ revision: 2, algorithm: 'ML-KEM-1024' })]));
    await settled();
    expect(await privateKey()).not.toEqual(first);

    await release('rollback', 'keys', '1');
    expect((await settled()).status.fingerprint).toBe(status.fingerprint);
    expect(await privateKey()).toEqual(first);
  });
});

describe('a restore from backup', () => {
  it.each([
    ['secret', 'resource'],
    ['resource', 'secret'],
  ])('gives the old key with the %s first and the %s second', async (...order) => {
    const original = await api.create(ledger());
    const key = await privateKey();
    const backup = { resource: backedUp(original), secret: backedUp(await api.get('Secret', namespace, 'ledger')) };
    await api.remove(KIND, namespace, 'ledger');
    await api.remove('Secret', namespace, 'ledger');

    for (const part of order) await api.create(backup[part]);
    const { metadata, status } = await settled();
    expect(metadata.uid).not.toBe(original.metadata.uid);
    expect([status.publicKey, await privateKey()]).toEqual([original.status.publicKey, key]);
  });
});

describe('deletionPolicy Delete', () => {
  it('loses none of many new keys to the garbage collector, and takes each with its resource', async () => {
    const names = Array.from({ length: 40 }, (_, index) => `key-${index}`);
    const created = await Promise.all(
      names.map((name) => api.create(keyPair(name, { deletionPolicy: 'Delete' }, { namespace }))),
    );
    const owners = async () =>
      (await api.list('Secret', namespace)).map(({ metadata }) => metadata.ownerReferences?.[0].uid).sort();
    await waitFor('every owner reference', async () => (await owners()).every(Boolean));

    await api.remove(KIND, namespace, 'key-0');
    await waitFor('the garbage collector', async () => !(await api.find('Secret', namespace, 'key-0')));
    expect(await owners()).toEqual(
      created
        .slice(1)
        .map(({ metadata }) => metadata.uid)
        .sort(),
    );
  });

  it('is over the moment that Retain is accepted', async () => {
    await api.apply(ledger({ deletionPolicy: 'Delete' }));
    await settled();
    await api.apply(ledger({ deletionPolicy: 'Retain' }));
    expect((await api.get('Secret', namespace, 'ledger')).metadata).not.toHaveProperty('ownerReferences');
  });

  it('gives a resource that is deleted and made again at once a key that lasts', async () => {
    await api.apply(ledger({ deletionPolicy: 'Delete' }));
    const old = await settled();
    await api.remove(KIND, namespace, 'ledger');
    await api.create(ledger());
    const { status } = await settled();
    expect(status.publicKey).not.toBe(old.status.publicKey);
    expect((await api.get('Secret', namespace, 'ledger')).metadata).not.toHaveProperty('ownerReferences');
  });
});
