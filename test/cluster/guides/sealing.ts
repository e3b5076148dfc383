// What the guides to sealed secrets, backups and GitOps must achieve, beyond the output that they show.
import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
import { refusalOf } from '../../support/resources.ts';
import { sealedSecret, valuesOf } from '../../support/sealed-secrets.ts';
import { api, waitFor } from '../support/index.ts';

const KIND = 'QuantumSealedSecret';
const KEY = 'QuantumKEMKeyPair';
const ROTATIONS = 10;

const secretHolds = (namespace, name, values) =>
  waitFor('the Secret', async () => expect(valuesOf(await api.get('Secret', namespace, name))).toEqual(values) ?? true);

const secretsIn = async (namespace) => (await api.list('Secret', namespace)).map(({ metadata }) => metadata.name);

export async function sealedSecrets(reader) {
  const { shop } = reader.namespaces;
  await reader.followThrough('Seal a Secret');
  await reader.followSteps(1);
  await secretHolds(shop, 'db', { password: 'changed' });
  await reader.followThrough('Change a value');
  await secretHolds(shop, 'db', { password: 'changed' });
  await reader.followThrough('Rotate the key');
  expect(await api.find('Secret', shop, 'bank')).toBeFalsy();

  const { metadata } = await api.create(plainSecret('smtp', { password: 'inherited' }, shop));
  await reader.followThrough('Move from Sealed Secrets');
  const secret = await waitFor('the takeover', async () => {
    const found = await api.get('Secret', shop, 'smtp');
    return found.metadata.ownerReferences?.[0].kind === KIND && found;
  });
  expect([secret.metadata.uid, valuesOf(secret)]).toEqual([metadata.uid, { password: 'inherited' }]);
}

/** Rotates in the cluster alone, so the manifest in Git has no revision. Commits a value for each revision. */
async function sealForManyRevisions(reader) {
  const { 'drill-keys': keys, drill } = reader.namespaces;
  const sealed = [];
  for (let revision = 1; revision <= ROTATIONS + 1; revision++) {
    const key = await api.patch(KEY, keys, 'sealing', { spec: { revision } });
    const [name, values] = [`db-${revision}`, { password: randomBytes(16).toString('hex') }];
    reader.write(
      `deploy/${name}.json`,
      JSON.stringify(await sealedSecret(name, key, values, {}, { namespace: drill })),
    );
    sealed.push({ name, values, fingerprint: key.status.fingerprint });
  }
  const isSettled = ({ metadata }) => !metadata.annotations['qubessec.io/unsettled'];
  await waitFor('the last rotation', async () => isSettled(await api.get(KEY, keys, 'sealing')));
  await reader.run('kubectl apply -f deploy');
  return sealed;
}

export async function backup(reader) {
  const { 'drill-keys': keys, drill } = reader.namespaces;
  await reader.followThrough('Set up a rehearsal');
  const sealed = await sealForManyRevisions(reader);
  async function expectAllOpen() {
    for (const { name, values } of sealed) await secretHolds(drill, name, values);
    const { status } = await api.get(KEY, keys, 'sealing');
    expect(status).toMatchObject({ revision: ROTATIONS + 1, fingerprint: sealed.at(-1).fingerprint });
  }

  await reader.followThrough('Restore');
  await expectAllOpen();
  const retire = api.patch(KEY, keys, 'sealing', { spec: { oldestRevision: 4 } });
  expect(await refusalOf(retire)).toContain('4 resources in other namespaces');

  await reader.followThrough('Recover when Git came first');
  for (const { name, fingerprint } of sealed) {
    const { status } = await api.get(KIND, drill, name);
    expect(status).toMatchObject({ status: 'Pending', error: expect.stringContaining(fingerprint) });
  }
  expect(await secretsIn(drill)).toEqual([]);
  await reader.run(
    'qubessec seal -n drill --name late --from-literal a=b -k qkkp/drill-keys/sealing > deploy/late.yaml',
  );

  await reader.followSteps(1);
  await expectAllOpen();
  await reader.followSteps();
  await secretHolds(drill, 'late', { a: 'b' });
}

export async function gitOps(reader) {
  const namespace = reader.namespaces.default;
  const statusOfKey = async () => (await api.get(KEY, namespace, 'archive')).status;
  await reader.followThrough('Pin each key');
  await reader.run('qubessec rotate qkkp/archive; kubectl apply --server-side -f gitops');
  const { revision, fingerprint } = await statusOfKey();
  expect(revision).toBe(2);

  await reader.run(`kubectl get secret archive -o yaml > backup.yaml
    kubectl delete qkkp,secret archive
    kubectl apply --server-side -f gitops`);
  expect((await statusOfKey()).status).toBe('Pending');
  expect(await secretsIn(namespace)).toEqual([]);

  await reader.run('kubectl create -f backup.yaml; kubectl wait qkkp/archive --for=condition=Ready');
  await reader.run('kubectl apply --server-side -f gitops');
  expect(await statusOfKey()).toMatchObject({ status: 'Success', revision, fingerprint });
}
