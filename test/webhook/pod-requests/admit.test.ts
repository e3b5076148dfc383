import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { mutate, validate } from '../../../webhook/admit.ts';
import { ADMIN, MemoryCluster } from '../../support/memory-cluster.ts';
import { ask, identityCA, newKey, podRequest, runningPod, tokenFor } from '../../support/pod-requests.ts';

let cluster, pod, spec;

beforeAll(async () => {
  const { publicKey } = await newKey('ML-DSA-44', 'signature');
  spec = { publicKey, identity: { caRef: { namespace: 'keys', name: 'workloads' } } };
});

beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(identityCA());
  cluster.writes.length = 0;
  pod = runningPod(cluster);
});

const dryRunOf = (object, user = pod.user) => cluster.request(object, user, { dryRun: true });

it('answers in the status, writes nothing, and returns the token nowhere', async () => {
  const request = podRequest(pod, spec);
  request.metadata.annotations = { 'kubectl.kubernetes.io/last-applied-configuration': JSON.stringify(request) };
  const answer = await cluster.send(request, pod.user, { dryRun: true });
  expect(answer.object.status.result).toBe('Issued');
  expect(JSON.stringify(answer)).not.toContain(pod.token);
  expect(cluster.writes).toEqual([]);
});

it('refuses a create that is not a dry run in both webhooks, even with a valid answer in it', async () => {
  const { object } = await ask(cluster, pod, spec);
  for (const webhook of [mutate, validate]) {
    for (const sent of [podRequest(pod, spec), object]) {
      const { problems } = await webhook(cluster.request(sent, pod.user), cluster.services);
      expect(problems).toEqual([{ field: 'metadata', message: expect.stringContaining('Send it as a dry run') }]);
    }
  }
});

describe('the proof that the mutating webhook answered', () => {
  it('lets a reinvocation, which has no token, leave the answer alone and audit nothing twice', async () => {
    const { object } = await ask(cluster, pod, spec);
    expect(await mutate(dryRunOf(object), cluster.services)).toEqual({ problems: [], warnings: [] });
  });

  it('is missing when that webhook was skipped, whatever status the sender wrote', async () => {
    const forged = { ...podRequest(pod, spec), status: { result: 'Unchanged' } };
    const { problems } = await validate(dryRunOf(forged), cluster.services);
    expect(problems[0].message).toContain('did not answer');
  });

  it('does not stand in for the token in a request with another key or user', async () => {
    const { object } = await ask(cluster, pod, spec);
    const { publicKey } = await newKey('ML-DSA-44', 'signature');
    const otherUser = runningPod(cluster, { account: 'other' }).user;
    for (const request of [dryRunOf({ ...object, spec: { ...object.spec, publicKey } }), dryRunOf(object, otherUser)]) {
      expect((await mutate(request, cluster.services)).problems[0]).toMatchObject({ field: 'spec.token' });
    }
  });
});

describe('nobody gets an answer', () => {
  const unbound = { username: 'system:serviceaccount:default:default' };
  it.each([
    ['without a token', () => ({ token: undefined }), 'spec.token: is required'],
    ['with an invented token', () => ({ token: 'invented-token' }), 'spec.token: has expired'],
    ['with a token for the API server', () => ({ token: tokenFor(cluster, pod.user, 'api') }), 'for another audience'],
    ['with a token that is bound to no Pod', () => ({ token: tokenFor(cluster, unbound) }), 'is not bound to a Pod'],
    ['with the token of a sibling Pod', () => ({ token: runningPod(cluster).token }), 'belongs to another Pod'],
    [
      'with the token of another account, even for the same Pod UID',
      () => ({ token: tokenFor(cluster, { ...pod.user, username: 'system:serviceaccount:default:other' }) }),
      'belongs to another Pod',
    ],
    ["as an administrator who has a Pod's token", () => ({ user: ADMIN }), 'Only a Pod can ask'],
    ["as the account, but not as the token's Pod", () => ({ user: unbound }), 'Only a Pod can ask'],
    ["in a namespace that is not the Pod's", () => ({ namespace: 'keys' }), 'metadata.namespace'],
  ])('%s', async (_name, change, message) => {
    const sender = { ...pod, ...change() };
    const error = await ask(cluster, sender, spec).catch((refusal) => refusal);
    expect(error.message).toContain(message);
    expect(error.message).not.toContain(sender.token ?? pod.token);
  });
});

it('names the version that it reads when it gets another', async () => {
  await expect(ask(cluster, pod, { version: 2, somethingNew: true })).rejects.toThrow(
    /has 1 problem:\n {2}spec.version: is 2, and this webhook reads 1/,
  );
});

it('refuses a public key that is none', async () => {
  await expect(ask(cluster, pod, { ...spec, publicKey: 'not a key' })).rejects.toThrow('spec.publicKey:');
});
