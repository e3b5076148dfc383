// One test for each role in the table of docs/concepts/threat-model.md: what its holder can do at worst, and what it cannot.
import { X509Certificate, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { POD_REQUEST_AUDIENCE } from '../../../shared/api/pod-request.ts';
import { publicationName } from '../../../shared/api/publication.ts';
import { plainSecret } from '../../support/memory-cluster.ts';
import { identityCA, newKey, podRequest } from '../../support/pod-requests.ts';
import { certificate, decapsulation, encapsulation, keyPair, signing, signingKey } from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';
import {
  ROOT,
  api,
  bindRole,
  createForTest,
  freshNamespace,
  isAllowed,
  podManifest,
  waitFor,
} from '../support/index.ts';
import { DEAD_OWNER, DRY_RUN, expectForbidden, expectRefused, tokenOf } from './support.ts';

const PAIR = 'QuantumKEMKeyPair';
const CIPHERTEXT = 'QuantumEncapsulateSecret';
const ciphertext = 'ab'.repeat(1088);
const NEEDS_THE_SECRET = /may not get Secret/;

let namespace, here, ledger;

beforeEach(async () => {
  namespace = await freshNamespace();
  here = { namespace };
  ledger = await api.create(keyPair('ledger', {}, here));
  await api.create(encapsulation('orders', 'ledger', { deletionPolicy: 'Delete' }, here));
});

/** A user of this test alone, so that no permission that the webhook has cached can count. */
async function holderOf(...roles) {
  for (const role of roles) await bindRole(namespace, role, namespace);
  return api.as(namespace);
}

/** A Pod that is never scheduled, and a client with its token. */
async function podIn(where, name) {
  const pod = await api.create(podManifest(where, name, { spec: { schedulerName: 'none' } }));
  return { pod, client: api.withToken(await tokenOf(pod)) };
}

async function createIssuers() {
  await api.create(signingKey('release', {}, here));
  await api.create(certificate('root', { certType: 'ca' }, here));
}

const leaf = (name, spec) => certificate(name, { parentCARef: { name: 'root' }, ...spec }, here);

test('the table has a row for every role that the chart installs', async () => {
  const page = readFileSync(join(ROOT, 'docs/concepts/threat-model.md'), 'utf8');
  const rows = [...page.matchAll(/^\| `(qubessec[\w-]*)`/gm)].map(([, name]) => name);
  const roles = await api.list('ClusterRole', '', { labelSelector: 'app.kubernetes.io/name=qubessec' });
  expect(rows.sort()).toEqual(roles.map(({ metadata }) => metadata.name).sort());
});

test('qubessec-view', async () => {
  const holder = await holderOf('qubessec-view');
  expect(await holder.list(PAIR, namespace)).toMatchObject([{ status: ledger.status }]);
  await expectForbidden(holder.get('Secret', namespace, 'ledger'));
  await expectForbidden(holder.patch(PAIR, namespace, 'ledger', { spec: { revision: 2 } }));
});

test('qubessec-public-key-reader', async () => {
  const holder = await holderOf('qubessec-public-key-reader');
  expect((await holder.get(PAIR, namespace, 'ledger')).status.publicKey).toBe(ledger.status.publicKey);
  expect((await holder.get(CIPHERTEXT, namespace, 'orders')).status.ciphertext).toHaveLength(2176);
  await expectForbidden(holder.list(PAIR, namespace));
  await expectForbidden(holder.get('Secret', namespace, 'orders'));
  await expectForbidden(holder.create(encapsulation('mine', 'ledger', {}, here)));
});

test('qubessec-peer-reader', async () => {
  const holder = await holderOf('qubessec-peer-reader');
  expect(await holder.list(CIPHERTEXT, namespace)).toMatchObject([{ status: { author: ledger.status.author } }]);
  await expectForbidden(holder.get('Secret', namespace, 'orders'));
  await expectForbidden(holder.remove(CIPHERTEXT, namespace, 'orders'));
});

test('qubessec-publisher', async () => {
  await bindRole(namespace, 'qubessec-publisher', `system:serviceaccount:${namespace}:default`);
  const recorded = await api.create(encapsulation('recorded', 'ledger', { ciphertext }, here));
  const { pod, client } = await podIn(namespace, 'client');
  const { uid } = pod.metadata;
  const metadata = { ...here, ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name: 'client', uid }] };
  const own = (folder, spec) => encapsulation(publicationName(uid, folder), 'ledger', spec, metadata);
  for (const folder of ['first', 'second']) {
    expect((await client.create(own(folder, { ciphertext }))).status.publisher.podUID).toBe(uid);
  }

  const edit = async (change) => {
    const stored = await waitFor('the follow-up', async () => {
      const found = await api.get(CIPHERTEXT, namespace, 'orders');
      return found.metadata.annotations['qubessec.io/unsettled'] === undefined && found;
    });
    return client.replace({ ...stored, metadata: { ...stored.metadata, ...change } });
  };
  for (const request of [
    () => client.create(encapsulation('mine', 'ledger', { outputSecretName: 'db-password' }, here)),
    () => client.create(own('third', { outputSecretName: 'db-password' })),
    () => client.replace({ ...recorded, spec: { ...recorded.spec, ciphertext: 'cd'.repeat(1088), revision: 2 } }),
    () => edit(DEAD_OWNER),
    () => edit({ labels: { team: 'other' } }),
  ]) {
    await expectRefused(request(), /has the role qubessec-publisher/);
  }
  expect((await api.list('Secret', namespace)).map(({ metadata }) => metadata.name)).toEqual(['ledger', 'orders']);
});

test("a role of the user's own that only creates is not taken for a publisher's", async () => {
  const rules = [
    { apiGroups: ['qubessec.io'], resources: ['quantumencapsulatesecrets'], verbs: ['create'] },
    { apiGroups: ['qubessec.io'], resources: ['quantumkemkeypairs'], verbs: ['get'] },
  ];
  await createForTest({ kind: 'ClusterRole', metadata: { name: namespace }, rules });
  const holder = await holderOf(namespace);
  expect((await holder.create(encapsulation('mine', 'ledger', {}, here))).status.status).toBe('Success');
});

test("a namespace's administrator can grant the role qubessec-publisher, and is not limited by holding it", async () => {
  const admin = await holderOf('admin');
  const roleRef = { kind: 'ClusterRole', name: 'qubessec-publisher' };
  const subjects = [{ kind: 'User', name: namespace }];
  await admin.create({ kind: 'RoleBinding', metadata: { namespace, name: 'publishers' }, roleRef, subjects });
  expect((await admin.create(encapsulation('mine', 'ledger', {}, here))).status.status).toBe('Success');
});

test('qubessec-edit', async () => {
  const holder = await holderOf('qubessec-edit');
  await createIssuers();
  await api.create(plainSecret('db-password', { password: 'theirs' }, namespace));
  const change = (spec) => holder.patch(PAIR, namespace, 'ledger', { spec });
  await expectRefused(change({ revision: 2 }), NEEDS_THE_SECRET);
  await expectRefused(change({ deletionPolicy: 'Delete' }), NEEDS_THE_SECRET);
  await expectRefused(holder.create(decapsulation('opened', 'ledger', { ciphertext }, here)), NEEDS_THE_SECRET);
  await expectRefused(holder.create(leaf('web')), /may not use QuantumCertificate/);
  await expectRefused(holder.create(keyPair('db-password', {}, here)), /was not made for this resource/);

  await holder.create(keyPair('mine', { outputSecretName: 'any-free-name' }, here));
  expect(await api.find('Secret', namespace, 'any-free-name')).toBeDefined();
  await waitFor('the owner', async () => (await api.get('Secret', namespace, 'orders')).metadata.ownerReferences);
  await holder.remove(CIPHERTEXT, namespace, 'orders');
  await waitFor('the Secret to go', async () => !(await api.find('Secret', namespace, 'orders')));

  const sealing = await api.create(sealingKey('sealing', {}, here));
  const seal = (spec) => sealedSecret('db', sealing, { password: randomUUID() }, spec, here);
  await expectRefused(holder.create(await seal({})), /may not create Secret/);
  await api.create(await seal({ serviceAccounts: ['api'] }));
  const { spec } = await seal({ serviceAccounts: ['api'] });
  expect((await holder.patch('QuantumSealedSecret', namespace, 'db', { spec })).status.status).toBe('Success');
  const widened = { spec: { serviceAccounts: ['api', 'mine'] } };
  await expectRefused(holder.patch('QuantumSealedSecret', namespace, 'db', widened), /encryptedData/);

  const { publicKey } = await newKey('ML-KEM-768', 'kem');
  await holder.remove(PAIR, namespace, 'ledger');
  const substitute = await holder.create({ kind: PAIR, metadata: { namespace, name: 'ledger' }, spec: { publicKey } });
  expect(substitute.status.publicKey).toBe(publicKey);
  expect(await api.find('Secret', namespace, 'ledger')).toBeDefined();
});

test('qubessec-use', async () => {
  const team = await freshNamespace();
  await bindRole(team, 'edit', namespace);
  const holder = await holderOf('qubessec-use');
  await api.create({
    kind: 'RoleBinding',
    metadata: { namespace, name: 'team' },
    roleRef: { kind: 'ClusterRole', name: 'qubessec-use' },
    subjects: [{ kind: 'Group', name: `qubessec.io:namespace:${team}` }],
  });
  await createIssuers();
  await api.create(identityCA({}, {}, here));
  await holder.create(plainSecret('notes', { message: 'anything' }, team));
  const issue = (name, ca, spec) =>
    holder.create(certificate(name, { parentCARef: { name: ca, namespace }, ...spec }, { namespace: team }));

  const signed = signing('signed', { name: 'release', namespace }, 'notes', {}, { namespace: team });
  expect((await waitFor('the grant', () => holder.create(signed))).status.status).toBe('Success');
  const { status } = await issue('web', 'root', { subjectAltNames: ['bank.example.com'] });
  expect(new X509Certificate(atob(status.certPEM)).checkHost('bank.example.com')).toBeDefined();

  await expectRefused(issue('intermediate', 'root', { certType: 'ca' }), NEEDS_THE_SECRET);
  await api.create(certificate('bounded', { certType: 'ca', limits: { dnsNames: ['*.{namespace}.svc'] } }, here));
  await expectRefused(issue('outside', 'bounded', { subjectAltNames: ['bank.example.com'] }), /limits/);
  await expectRefused(issue('responder', 'root', { usages: ['OCSPSigning'] }), NEEDS_THE_SECRET);
  await expectRefused(issue('impostor', 'workloads'), /identit/);
  await expectForbidden(holder.get('Secret', namespace, 'root'));
  expect(
    await isAllowed(`system:serviceaccount:${team}:default`, {
      verb: 'get',
      group: 'qubessec.io',
      resource: 'quantumcertificates',
      namespace,
    }),
  ).toBe(false);
});

test('qubessec-user', async () => {
  const holder = await holderOf('qubessec-user');
  await createIssuers();
  expect((await holder.create(leaf('web'))).status.issuer).toBe('CN=root');
  await holder.remove(PAIR, namespace, 'ledger');
  expect(await api.find(PAIR, namespace, 'ledger')).toBeUndefined();
  await expectForbidden(holder.get('Secret', namespace, 'web'));
  await expectRefused(holder.create(leaf('intermediate', { certType: 'ca' })), NEEDS_THE_SECRET);
  await expectForbidden(holder.create({ kind: 'QuantumPolicy', metadata: { name: namespace }, spec: {} }, DRY_RUN));
});

test('qubessec-crypto-officer', async () => {
  await createForTest({
    kind: 'ClusterRoleBinding',
    metadata: { name: namespace },
    roleRef: { kind: 'ClusterRole', name: 'qubessec-crypto-officer' },
    subjects: [{ kind: 'User', name: namespace }],
  });
  const holder = api.as(namespace);
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
  await createForTest({ kind: 'QuantumPolicy', metadata: { name: namespace }, spec: { namespaceSelector } });
  const tighten = () => holder.patch('QuantumPolicy', '', namespace, { spec: { minSecurityLevel: 5 } });
  await waitFor('the binding', tighten);
  const newKeyPair = () => api.create(keyPair('next', {}, here), DRY_RUN);
  await waitFor('the policy', () => expectRefused(newKeyPair(), /minSecurityLevel/).then(() => true));
  await holder.remove('QuantumPolicy', '', namespace);
  await waitFor('the policy to go', newKeyPair);

  await expectForbidden(holder.get('Secret', namespace, 'ledger'));
  await expectRefused(holder.create(decapsulation('opened', 'ledger', { ciphertext }, here)), NEEDS_THE_SECRET);
});

test('qubessec-pod-requester', async () => {
  const elsewhere = await freshNamespace();
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
  await api.create(identityCA({}, {}, here));
  await api.create(identityCA({ namespaceSelector }, {}, { ...here, name: 'private' }));
  const [own, neighbour] = [await podIn(elsewhere, 'app'), await podIn(elsewhere, 'neighbour')];
  const { publicKey } = await newKey('ML-DSA-44', 'signature');
  const ask = async (ca, { pod }, options) => {
    const token = await tokenOf(pod, [POD_REQUEST_AUDIENCE]);
    const identity = { caRef: { name: ca, namespace } };
    return own.client.create(podRequest({ namespace: elsewhere, token }, { identity, publicKey }), options);
  };

  const { status } = await ask('workloads', own, DRY_RUN);
  expect(new X509Certificate(status.identity.certificate).subjectAltName).toBe(
    `URI:spiffe://example.org/ns/${elsewhere}/sa/default`,
  );
  await expectRefused(ask('private', own, DRY_RUN), /namespace/);
  await expectRefused(ask('workloads', neighbour, DRY_RUN), /spec.token/);
  await expectRefused(ask('workloads', own), /dry run/);

  const sealing = await api.create(sealingKey('sealing', {}, here));
  const askForValues = async (account) => {
    const [spec, metadata] = [{ serviceAccounts: [account] }, { namespace: elsewhere }];
    await api.create(await sealedSecret(account, sealing, { password: randomUUID() }, spec, metadata));
    const token = await tokenOf(own.pod, [POD_REQUEST_AUDIENCE]);
    const asked = { sealedSecret: { name: account }, publicKey: (await newKey('ML-KEM-768', 'kem')).publicKey };
    return own.client.create(podRequest({ namespace: elsewhere, token }, asked), DRY_RUN);
  };
  expect((await askForValues('default')).status.values).toMatchObject([{ key: 'password' }]);
  await expectRefused(askForValues('another'), /service account/);
  await expectForbidden(own.client.get('QuantumCertificate', namespace, 'workloads'));
});
