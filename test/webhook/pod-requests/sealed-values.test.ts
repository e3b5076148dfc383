import { setImmediate } from 'node:timers/promises';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { valueBinding } from '../../../shared/api/pod-request.ts';
import { open } from '../../../shared/crypto/hpke.ts';
import { mutate } from '../../../webhook/admit.ts';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { ask, newKey, podRequest, runningPod } from '../../support/pod-requests.ts';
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

it('sends the values again after an edit, and after the resource was deleted and made anew', async () => {
  const etags = [];
  for (const before of [() => {}, () => {}, () => cluster.remove('QuantumSealedSecret', 'db')]) {
    before();
    await seal(['api']);
    const { status } = (await request({ account: 'api' }, { etag: etags[0] })).object;
    expect(status.result).toBe('Issued');
    etags.push(status.etag);
  }
  expect(new Set(etags).size).toBe(3);
});

it('answers for a resource whose spec is too large for the cache', async () => {
  const spec = { serviceAccounts: ['api'], type: 'a'.repeat(40_000) };
  await cluster.apply(await sealedSecret('db', keyPair, { password: PASSWORD }, spec));
  await admitPod('api');
  expect((await request({ account: 'api' })).object.status.values).toHaveLength(1);
});

describe('a small request that opens many values', () => {
  const entries = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`entry-${index}`, PASSWORD]));

  it('waits its turn, and leaves room for another namespace', async () => {
    await seal(['api']);
    const other = { namespace: 'other' };
    await cluster.apply(await sealedSecret('db', keyPair, { password: PASSWORD }, { serviceAccounts: ['api'] }, other));
    const { getSecret } = cluster.cluster;
    const gate = Promise.withResolvers();
    const reads = vi
      .spyOn(cluster.cluster, 'getSecret')
      .mockImplementation((...name) => gate.promise.then(() => getSecret(...name)));
    const flood = Array.from({ length: 30 }, () => request({ account: 'api' }));
    await vi.waitFor(() => expect(reads.mock.calls.length).toBeGreaterThanOrEqual(3), { timeout: 60_000 });
    reads.mockImplementation(getSecret);
    const answer = await request({ account: 'api', ...other });
    const started = reads.mock.calls.length - 1;
    gate.resolve();
    const answers = [answer, ...(await Promise.all(flood))];
    expect(answers.map(({ object }) => object.status.result)).toEqual(Array(31).fill('Issued'));
    expect(started).toBe(3);
  });

  it('stops at its deadline', async () => {
    await seal(['api'], entries);
    const pod = runningPod(cluster, { account: 'api' });
    const sent = cluster.request(podRequest(pod, { publicKey, sealedSecret: { name: 'db' } }), pod.user, {
      dryRun: true,
    });
    const deadline = new AbortController();
    const answer = mutate({ ...sent, signal: deadline.signal }, cluster.services);
    await setImmediate();
    deadline.abort();
    await expect(answer).rejects.toMatchObject({ code: 'deadline' });
  });
});

describe('no value goes', () => {
  it('to an account that the cache still lists', async () => {
    await seal(['api', 'worker']);
    const stale = cluster.cache.resource({ kind: 'QuantumSealedSecret', namespace: 'default', name: 'db' });
    await seal(['api'], { password: 'not for the worker' });
    cluster.cache.put(stale);
    await expect(request({ account: 'worker' })).rejects.toThrow('is not sealed for service account "worker"');
  });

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
