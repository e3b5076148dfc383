import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  bindRole,
  createForTest,
  freshNamespace,
  isAllowed,
  pathOf,
  podLogs,
  podManifest,
  secretData,
  waitFor,
  webhookPods,
} from '../support/index.ts';

const DRY_RUN = { query: { dryRun: 'All' } };

function keyPair(namespace, name, algorithm) {
  return {
    apiVersion: 'qubessec.io/v1',
    kind: 'QuantumKEMKeyPair',
    metadata: { namespace, name },
    spec: { algorithm },
  };
}

/** A policy for one namespace, with the name of that namespace. */
function policyFor(namespace, rules) {
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
  return { kind: 'QuantumPolicy', metadata: { name: namespace }, spec: { namespaceSelector, ...rules } };
}

/** For each replica, a function that asks it alone about an ML-KEM-512 pair: the Service would pick any of them. */
async function replicas(namespace) {
  const { webhooks } = await api.get('MutatingWebhookConfiguration', '', RELEASE);
  const object = keyPair(namespace, 'probe', 'ML-KEM-512');
  const userInfo = { username: 'admin', groups: ['system:masters'] };
  return (await webhookPods()).map(({ metadata }) => async () => {
    const path = `${pathOf('Pod', SYSTEM_NAMESPACE, `https:${metadata.name}:8443`)}/proxy${webhooks[0].clientConfig.service.path}`;
    const request = { uid: randomUUID(), operation: 'CREATE', namespace, userInfo, object, dryRun: true };
    return (await api.send('POST', path, { apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', request }))
      .response;
  });
}

function untilAll(asks, condition) {
  return Promise.all(
    asks.map((ask) => waitFor('a replica to follow', async () => condition(await ask()), { interval: 5 })),
  );
}

const refuses = ({ allowed, status }) => !allowed && status.message.includes('minSecurityLevel');
const admits = ({ allowed }) => allowed;
const notices = (response) => JSON.stringify(response).includes('minSecurityLevel');

/** Bans ML-KEM-512 in a namespace, and waits until every replica knows. */
async function banWeakKeys(namespace, mode, options) {
  await createForTest(policyFor(namespace, { mode, minSecurityLevel: 3 }), options);
  await untilAll(await replicas(namespace), notices);
}

async function namespaceWithWeakPair() {
  const namespace = await freshNamespace();
  await api.create(keyPair(namespace, 'weak', 'ML-KEM-512'));
  return namespace;
}

const weakPod = (namespace) => podManifest(namespace, 'app', { annotations: { 'qubessec.io/encapsulate': 'weak' } });

it('brings each change of a policy to every replica', async ({ annotate }) => {
  const namespace = await freshNamespace();
  const asks = await replicas(namespace);
  expect(asks.length).toBeGreaterThanOrEqual(2);
  await banWeakKeys(namespace);
  const delays = [];
  for (let change = 0; change < 20; change++) {
    const [minSecurityLevel, condition] = change % 2 === 0 ? [1, admits] : [3, refuses];
    await api.patch('QuantumPolicy', '', namespace, { spec: { minSecurityLevel } });
    const stored = performance.now();
    await untilAll(asks, condition);
    delays.push(Math.round(performance.now() - stored));
  }
  await annotate(
    `Milliseconds until every replica had answered by a change: ${delays.sort((a, b) => a - b).join(' ')}`,
  );
  await api.remove('QuantumPolicy', '', namespace);
  await untilAll(asks, admits);
});

it('covers a namespace from the moment that it gets the label', async () => {
  const namespace = await freshNamespace();
  const namespaceSelector = { matchExpressions: [{ key: namespace, operator: 'Exists' }] };
  await createForTest(policyFor(namespace, { namespaceSelector, minSecurityLevel: 3 }));
  await api.create(keyPair(namespace, 'before', 'ML-KEM-512'));
  await api.patch('Namespace', '', namespace, { metadata: { labels: { [namespace]: '' } } });
  await untilAll(await replicas(namespace), refuses);
  await expect(api.create(keyPair(namespace, 'after', 'ML-KEM-512'))).rejects.toThrow('minSecurityLevel');
});

describe('once an algorithm is banned', () => {
  it('refuses new pairs, rotations and Pods, and writes nothing for them', async () => {
    const namespace = await namespaceWithWeakPair();
    const before = await secretData(namespace, 'weak');
    await banWeakKeys(namespace);
    const finding = `breaks minSecurityLevel of QuantumPolicy "${namespace}": ML-KEM-512 has security level 1, below 3. ML-KEM-768 would pass.`;
    await expect(api.create(keyPair(namespace, 'new', 'Kyber512'))).rejects.toThrow(finding);
    await expect(api.patch('QuantumKEMKeyPair', namespace, 'weak', { spec: { revision: 2 } })).rejects.toThrow(finding);
    await expect(api.create(weakPod(namespace))).rejects.toThrow(finding);
    expect(await api.find('Secret', namespace, 'new')).toBeUndefined();
    expect(await secretData(namespace, 'weak')).toEqual(before);
  });

  it('still lets its pairs be labelled, applied again, replaced and deleted', async () => {
    const namespace = await namespaceWithWeakPair();
    const before = await secretData(namespace, 'weak');
    await banWeakKeys(namespace);
    await api.patch('QuantumKEMKeyPair', namespace, 'weak', { metadata: { labels: { team: 'shop' } } });
    const { metadata } = await api.apply(keyPair(namespace, 'weak', 'ML-KEM-512'));
    const bare = keyPair(namespace, 'weak', 'ML-KEM-512');
    await api.replace({ ...bare, metadata: { ...bare.metadata, resourceVersion: metadata.resourceVersion } });
    await api.remove('QuantumKEMKeyPair', namespace, 'weak', { propagationPolicy: 'Foreground' });
    await waitFor('the pair to go', async () => !(await api.find('QuantumKEMKeyPair', namespace, 'weak')));
    expect(await secretData(namespace, 'weak')).toEqual(before);
  });

  it('lets a pair rotate to an algorithm that passes', async () => {
    const namespace = await namespaceWithWeakPair();
    await banWeakKeys(namespace);
    const spec = { revision: 2, algorithm: 'ML-KEM-768' };
    const { status } = await api.patch('QuantumKEMKeyPair', namespace, 'weak', { spec });
    expect(status.algorithm).toBe('ML-KEM-768');
  });
});

it('warns whoever applies a policy of the resources that break it, on a dry run too', async () => {
  const namespace = await namespaceWithWeakPair();
  const warnings = await waitFor('the replica to see the pair', async () => {
    const seen = [];
    await api.create(policyFor(namespace, { minSecurityLevel: 3 }), { ...DRY_RUN, warnings: seen });
    return seen.length > 0 && seen;
  });
  expect(warnings).toEqual([
    expect.stringContaining('1 existing resource breaks this policy'),
    `QuantumKEMKeyPair ${namespace}/weak breaks minSecurityLevel.`,
  ]);
});

it('refuses a policy that nothing could satisfy, or that names an unknown algorithm', async () => {
  const create = (rules) => api.create(policyFor('nowhere', rules), DRY_RUN);
  await expect(create({ compliance: 'cnsa2', requireHybrid: true })).rejects.toThrow('no KEM or signature algorithm');
  await expect(create({ allowedAlgorithms: ['RSA'] })).rejects.toThrow('"RSA" is not a known algorithm');
});

it('shows the user a warning in mode warn, for a resource and for a Pod', async () => {
  const namespace = await namespaceWithWeakPair();
  await banWeakKeys(namespace, 'warn');
  for (const object of [keyPair(namespace, 'new', 'ML-KEM-512'), weakPod(namespace)]) {
    const warnings = [];
    await api.create(object, { ...DRY_RUN, warnings });
    expect(warnings).toEqual([expect.stringContaining('breaks minSecurityLevel')]);
  }
});

it('tells the user nothing in mode audit, and logs the finding', async () => {
  const namespace = await freshNamespace();
  await banWeakKeys(namespace, 'audit');
  const warnings = [];
  await api.create(keyPair(namespace, 'weak', 'ML-KEM-512'), { warnings });
  await api.create(weakPod(namespace), { ...DRY_RUN, warnings });
  expect(warnings).toEqual([]);

  const pods = await webhookPods();
  await waitFor('both findings in the log', async () => {
    const logs = await Promise.all(pods.map(({ metadata }) => podLogs(SYSTEM_NAMESPACE, metadata.name, 'webhook')));
    const lines = logs.flatMap((log) => log.split('\n')).filter((line) => line.includes(namespace));
    const findings = lines.map((line) => JSON.parse(line)).filter(({ audit }) => audit?.policy?.includes('breaks'));
    return ['weak', 'app'].every((name) => findings.some((line) => line.name === name && line.level === 'info'));
  });
});

describe('the roles', () => {
  /** Policies are cluster-scoped, so only a ClusterRoleBinding can give a right to them. */
  async function holderOf(role) {
    const username = `holder-${randomUUID()}`;
    await createForTest({
      kind: 'ClusterRoleBinding',
      metadata: { name: username },
      roleRef: { kind: 'ClusterRole', name: role },
      subjects: [{ kind: 'User', name: username }],
    });
    const access = { verb: 'create', group: 'qubessec.io', resource: 'quantumkemkeypairs' };
    await waitFor(`${username} to hold ${role}`, () => isAllowed(username, access));
    return api.as(username);
  }

  it('let a user make keys and read the policies, but change none', async () => {
    const namespace = await freshNamespace();
    const user = await holderOf('qubessec-user');
    await banWeakKeys(namespace);
    expect((await user.create(keyPair(namespace, 'mine', 'X-Wing'))).status.status).toBe('Success');
    expect((await user.get('QuantumPolicy', '', namespace)).spec.minSecurityLevel).toBe(3);
    const forbidden = { status: 403 };
    await expect(user.create(policyFor('nowhere', {}), DRY_RUN)).rejects.toMatchObject(forbidden);
    await expect(user.patch('QuantumPolicy', '', namespace, { spec: { mode: 'audit' } })).rejects.toMatchObject(
      forbidden,
    );
    await expect(user.remove('QuantumPolicy', '', namespace)).rejects.toMatchObject(forbidden);
  });

  it('let a crypto officer manage policies, and bind the officer to them too', async () => {
    const namespace = await freshNamespace();
    const officer = await holderOf('qubessec-crypto-officer');
    afterwards(() => api.remove('QuantumPolicy', '', namespace));
    await officer.create(policyFor(namespace, { minSecurityLevel: 1 }));
    await officer.patch('QuantumPolicy', '', namespace, { spec: { minSecurityLevel: 3 } });
    await untilAll(await replicas(namespace), refuses);
    await expect(officer.create(keyPair(namespace, 'weak', 'ML-KEM-512'))).rejects.toThrow('minSecurityLevel');
    expect((await officer.create(keyPair(namespace, 'strong', 'X-Wing'))).status.status).toBe('Success');
    await officer.remove('QuantumPolicy', '', namespace);
    expect(await api.find('QuantumPolicy', '', namespace)).toBeUndefined();
  });

  it('give no right to policies through a binding in one namespace', async () => {
    const namespace = await freshNamespace();
    await bindRole(namespace, 'admin', 'tenant');
    await bindRole(namespace, 'qubessec-crypto-officer', 'tenant');
    await expect(api.as('tenant').create(policyFor(namespace, {}), DRY_RUN)).rejects.toMatchObject({ status: 403 });
  });
});
