import { beforeEach, describe, expect, it } from 'vitest';
import { valueBinding } from '../../../shared/api/pod-request.ts';
import { open } from '../../../shared/crypto/hpke.ts';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { ask, newKey, runningPod } from '../../support/pod-requests.ts';
import { pod as podManifest } from '../../support/pods.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';

const PASSWORD = 'correct horse battery staple';
const { key, publicKey } = await newKey('ML-KEM-768', 'kem');

let cluster, keyPair;

const seal = async (serviceAccounts, values = { password: PASSWORD }) =>
  cluster.apply(await sealedSecret('db', keyPair, values, { serviceAccounts }));
const request = (pod, spec) =>
  ask(cluster, runningPod(cluster, pod), { publicKey, sealedSecret: { name: 'db' }, ...spec });
const admitPod = (serviceAccountName, secret = 'db') => cluster.send(podManifest({ secret }, { serviceAccountName }));

beforeEach(async () => {
  cluster = new MemoryCluster();
  keyPair = (await cluster.apply(sealingKey('sealing', { algorithm: 'ML-KEM-768' }, { namespace: 'keys' }))).object;
});

it("encrypts each value anew to the Pod's key, and audits that with no plaintext", async () => {
  await seal(['api', 'worker']);
  const answer = await request({ account: 'worker' });
  const [{ key: entry, ciphertext }] = answer.object.status.values;
  const opened = await open(key, Buffer.from(ciphertext, 'base64'), valueBinding('default', 'db', entry));
  expect([entry, String(Buffer.from(opened))]).toEqual(['password', PASSWORD]);
  expect(answer.audit).toMatchObject({ operation: 'secret', 'sealed-secret': 'db', pod: 'app' });
  for (const form of [PASSWORD, btoa(PASSWORD)]) expect(JSON.stringify(answer)).not.toContain(form);
  expect(cluster.get('Secret', 'db')).toBeUndefined();
});

it('sends nothing while the values are unchanged, or to a key that is weaker than the sealing key', async () => {
  await seal(['api']);
  const { etag } = (await request({ account: 'api' })).object.status;
  const weaker = await newKey('ML-KEM-512', 'kem');
  for (const [result, spec] of [
    ['Unchanged', { etag }],
    ['WrongAlgorithm', { publicKey: weaker.publicKey }],
  ]) {
    expect((await request({ account: 'api' }, spec)).object.status).toEqual({ result, algorithm: 'ML-KEM-768', etag });
  }
});

describe('no value goes', () => {
  it('to another account, or to one that has been taken off the list', async () => {
    await seal(['api', 'worker']);
    await admitPod('worker');
    await seal(['api']);
    await expect(admitPod('worker')).rejects.toThrow('is not sealed for service account "worker"');
    await expect(request({ account: 'worker' })).rejects.toThrow('is not sealed for service account "worker"');
  });

  it('to the same account in another namespace', async () => {
    await seal(['api']);
    await expect(request({ account: 'api', namespace: 'other' })).rejects.toThrow('"db" does not exist');
    await expect(admitPod('api', 'other/db')).rejects.toThrow('is in another namespace, and a sealed value does not');
  });

  it('to any Pod when it was sealed to become a Secret', async () => {
    await seal(undefined);
    await expect(admitPod('api')).rejects.toThrow('has no serviceAccounts');
    await expect(request({ account: 'api' })).rejects.toThrow('has no serviceAccounts');
  });

  it.each([
    ['another list of accounts', ({ spec }) => spec.serviceAccounts.push('other'), { account: 'other' }],
    ['another namespace', ({ metadata }) => (metadata.namespace = 'other'), { account: 'api', namespace: 'other' }],
    [
      'another entry',
      ({ spec }) => (spec.encryptedData = { renamed: spec.encryptedData.password }),
      { account: 'api' },
    ],
  ])('from a resource that was stored past admission with %s', async (_what, edit, pod) => {
    const { object } = await seal(['api']);
    edit(object);
    cluster.store(object);
    await expect(request(pod)).rejects.toThrow('spec.encryptedData:');
  });

  it('once the Secret of the sealing key is gone', async () => {
    await seal(['api']);
    cluster.remove('Secret', 'sealing', 'keys');
    await expect(request({ account: 'api' })).rejects.toThrow('Restore it from a backup');
  });

  it.each([{ allowCrossNamespace: false }, { requireHybrid: true }])('against the policy %o', async (rules) => {
    await seal(['api']);
    await cluster.apply(resource('QuantumPolicy', 'rules', rules, { namespace: undefined }));
    await expect(admitPod('api')).rejects.toThrow(`breaks ${Object.keys(rules)[0]}`);
    await expect(request({ account: 'api' })).rejects.toThrow(`breaks ${Object.keys(rules)[0]}`);
  });
});
