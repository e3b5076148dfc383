import { beforeEach, describe, expect, it } from 'vitest';
import { publicationName } from '../../../shared/api/publication.ts';
import { validate } from '../../../webhook/admit.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { podUser } from '../../support/pods.ts';
import { encapsulation, keyPair, refusalOf } from '../../support/resources.ts';

const KIND = 'QuantumEncapsulateSecret';
const [POD, NEIGHBOUR] = ['1', '9'].map((digit) => ({
  name: `client-${digit}`,
  uid: `${digit.repeat(8)}-2222-4333-8444-555555555555`,
}));
const publisher = podUser(POD);
const ciphertext = 'ab'.repeat(1088);
const ownedBy = (pod) => ({ ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', ...pod }] });
const publication = (pod, spec) => encapsulation(publicationName(pod.uid, 'ledger'), 'ledger', spec, ownedBy(pod));

let cluster;
const grant = (verb) => cluster.grant(publisher.username, verb, KIND, 'default');
const edited = (name, metadata) => {
  const stored = cluster.get(KIND, name);
  return { ...stored, metadata: { ...stored.metadata, ...metadata } };
};

beforeEach(async () => {
  cluster = new MemoryCluster();
  cluster.grant(publisher.username, 'get', 'QuantumKEMKeyPair', 'default');
  await cluster.apply(keyPair('ledger'));
  await cluster.apply(encapsulation('orders', 'ledger', { deletionPolicy: 'Delete' }));
  await cluster.apply(encapsulation('recorded', 'ledger', { ciphertext }));
  await cluster.apply(publication(NEIGHBOUR, { ciphertext }), podUser(NEIGHBOUR));
  cluster.writes.length = 0;
});

describe('an account with only the role qubessec-publisher', () => {
  beforeEach(() => grant('publish'));

  it("creates and replaces its own Pod's publication", async () => {
    await cluster.apply(publication(POD, { ciphertext }), publisher);
    const { object } = await cluster.apply(publication(POD, { ciphertext: 'cd'.repeat(1088), revision: 2 }), publisher);
    expect(object.status).toMatchObject({ ciphertext: 'cd'.repeat(1088), publisher: { podUID: POD.uid } });
  });

  it.each([
    ['make a Secret', () => encapsulation('mine', 'ledger', { outputSecretName: 'db-password' })],
    ["make a Secret under its publication's name", () => publication(POD, { outputSecretName: 'db-password' })],
    [
      'make a Secret with an empty ciphertext, which counts as none',
      () => publication(POD, { ciphertext: '', outputSecretName: 'db-password' }),
    ],
    ['record a ciphertext under another name', () => encapsulation('mine', 'ledger', { ciphertext })],
    ["replace another's ciphertext", () => encapsulation('recorded', 'ledger', { ciphertext, revision: 2 })],
    ["give another's resource a dead owner", () => edited('orders', ownedBy({ name: 'gone', uid: 'gone' }))],
    ["hold a neighbour's publication", () => edited(publicationName(NEIGHBOUR.uid, 'ledger'), { finalizers: ['a/b'] })],
  ])('cannot %s', async (_, object) => {
    expect(await refusalOf(cluster.apply(object(), publisher))).toContain('has the role qubessec-publisher');
    expect(cluster.writes).toEqual([]);
  });

  it('cannot publish with a token that is bound to no Pod', async () => {
    const request = cluster.apply(publication(POD, { ciphertext }), { username: publisher.username });
    expect(await refusalOf(request)).toContain('has the role qubessec-publisher');
  });

  it.each([
    [ownedBy({ name: 'gone', uid: 'gone' })],
    [{ finalizers: ['a/b'] }],
    [{ labels: { 'app.kubernetes.io/instance': 'pruned' } }],
  ])('cannot set %j while only the validating webhook answers', async (metadata) => {
    const { problems } = await validate(cluster.request(edited('orders', metadata), publisher), cluster.services);
    expect(problems).toMatchObject([{ message: expect.stringContaining('did not process this resource') }]);
  });
});

it.each([
  ['a role of its own that only creates', []],
  ["an editor's role as well", ['publish', 'patch']],
])('an account with %s makes any resource', async (_, verbs) => {
  verbs.forEach(grant);
  expect((await cluster.apply(encapsulation('mine', 'ledger'), publisher)).object.status.status).toBe('Success');
});

it("an editor changes a resource's owners together with the rest", async () => {
  const { object } = await cluster.apply(edited('orders', ownedBy(POD)));
  expect(object.metadata).toMatchObject(ownedBy(POD));
});
