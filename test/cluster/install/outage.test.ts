import { beforeAll, describe, expect, test } from 'vitest';
import { ANNOTATION, LABEL } from '../../../shared/api/group.ts';
import {
  SYSTEM_NAMESPACE,
  WEBHOOK_USER,
  api,
  createForTest,
  freshNamespace,
  kubectl,
  podManifest,
  secretData,
  startPod,
  stopWebhook,
  waitFor,
  waitForWebhook,
  webhookPods,
} from '../support/index.ts';
import { keyPair } from './objects.ts';

const KIND = 'QuantumKEMKeyPair';
const UNREACHABLE = /failed calling webhook "\w+\.validate\.qubessec\.io"/;
const annotations = { 'qubessec.io/encapsulate': 'kept' };

test('the webhook comes back unaided when all its Pods are deleted, and other Pods do not notice', async () => {
  const namespace = await freshNamespace();
  const deleted = await webhookPods();
  const atOnce = { gracePeriodSeconds: 0 };
  await Promise.all(deleted.map(({ metadata }) => api.remove('Pod', SYSTEM_NAMESPACE, metadata.name, atOnce)));

  await startPod(podManifest(namespace, 'plain'));
  await waitForWebhook();

  const uids = (pods) => new Set(pods.map(({ metadata }) => metadata.uid));
  expect(uids(await webhookPods()).isDisjointFrom(uids(deleted))).toBe(true);
  // A replica that is deleted by force runs on for a moment, with a token that the API server no longer accepts.
  const after = await waitFor('a new replica to answer', () => api.create(keyPair(namespace, 'after')));
  expect(after).toMatchObject({ status: { status: 'Success' } });
});

describe('while no replica is up', () => {
  let namespace;
  let doomedNamespace;
  let policy;

  beforeAll(async () => {
    [namespace, doomedNamespace] = [await freshNamespace(), await freshNamespace()];
    for (const name of ['kept', 'deleted']) await api.create(keyPair(namespace, name));
    await api.create(keyPair(doomedNamespace, 'inside', { algorithm: 'ML-KEM-768', deletionPolicy: 'Delete' }));
    const spec = { minSecurityLevel: 3, namespaceSelector: { matchLabels: { none: 'such' } } };
    policy = (await createForTest({ kind: 'QuantumPolicy', metadata: { generateName: 'outage-' }, spec })).metadata
      .name;
    await api.create(podManifest(namespace, 'injected', { annotations, spec: { schedulerName: 'none' } }));
    await stopWebhook();
  });

  test('a Pod with no annotation of ours starts', async () => {
    const pod = await startPod(podManifest(namespace, 'plain', { annotations: { 'example.com/qubessec.io': 'a' } }));
    expect(pod.spec.initContainers).toBeUndefined();
  });

  test.each([
    ['an annotation of ours', { annotations }],
    ['our sidecar', { spec: { initContainers: [{ name: 'qubessec-sidecar', image: 'any' }] } }],
  ])('a Pod with %s is refused', async (_, parts) => {
    await expect(api.create(podManifest(namespace, 'refused', parts))).rejects.toThrow(UNREACHABLE);
  });

  test('a workload with our annotations is accepted', async () => {
    const labels = { app: 'waiting' };
    const { metadata, spec } = podManifest(namespace, 'waiting', { annotations, labels });
    const deployment = { replicas: 0, selector: { matchLabels: labels }, template: { metadata, spec } };
    const created = api.create({ kind: 'Deployment', metadata: { namespace, name: 'waiting' }, spec: deployment });
    await expect(created).resolves.toBeDefined();
  });

  test('a new resource is refused', async () => {
    await expect(api.create(keyPair(namespace, 'new'))).rejects.toThrow(UNREACHABLE);
  });

  test.each([
    ['the spec', { spec: { revision: 2 } }],
    ['the status', { status: { fingerprint: '0000000000' } }],
    ['the status by dropping it', { status: null }],
    ['an annotation of ours by adding it', { metadata: { annotations: { [ANNOTATION.touch]: 'a' } } }],
    ['an annotation of ours', { metadata: { annotations: { [ANNOTATION.fingerprint]: 'a' } } }],
    ['our annotations by dropping all', { metadata: { annotations: null } }],
    ['a label of ours by adding it', { metadata: { labels: { [LABEL.publishedTo]: 'a' } } }],
  ])('changing %s is refused', async (_, patch) => {
    await expect(api.patch(KIND, namespace, 'kept', patch)).rejects.toThrow(UNREACHABLE);
  });

  test('other labels and annotations can change', async () => {
    const metadata = { labels: { team: 'a' }, annotations: { note: 'a' } };
    expect(await api.patch(KIND, namespace, 'kept', { metadata })).toMatchObject({ metadata });
    expect(await api.patch('QuantumPolicy', '', policy, { metadata })).toMatchObject({ metadata });
  });

  test('a policy can be neither made nor changed', async () => {
    const spec = { minSecurityLevel: 1 };
    const named = { kind: 'QuantumPolicy', metadata: { name: 'qubessec' }, spec };
    await expect(createForTest(named)).rejects.toThrow(UNREACHABLE);
    await expect(api.patch('QuantumPolicy', '', policy, { spec })).rejects.toThrow(UNREACHABLE);
  });

  test('the admission policies hold', async () => {
    const edit = { data: { private_key: null } };
    await expect(api.patch('Secret', namespace, 'kept', edit)).rejects.toThrow('qubessec-protect-secrets');
    const image = [{ op: 'replace', path: '/spec/initContainers/0/image', value: 'another' }];
    await expect(api.patch('Pod', namespace, 'injected', image, { type: 'json' })).rejects.toThrow(
      'qubessec-protect-pods',
    );
    const podRequest = { kind: 'qubessec.io/v1/QuantumPodRequest', metadata: { namespace, name: 'stored' } };
    const spec = { version: 1, publicKey: 'any', sealedSecret: { name: 'db' } };
    await expect(api.create({ ...podRequest, spec })).rejects.toThrow('qubessec-refuse-stored-pod-requests');
    const unmarked = { kind: 'Secret', metadata: { namespace, name: 'unmarked' } };
    await expect(api.as(WEBHOOK_USER).create(unmarked)).rejects.toThrow('qubessec-limit-secret-writes');
  });

  test('a foreground deletion finishes, and the key stays', async () => {
    const before = await secretData(namespace, 'deleted');
    await kubectl(['delete', `--namespace=${namespace}`, 'qkkp', 'deleted', '--cascade=foreground', '--timeout=120s']);
    expect(await api.find(KIND, namespace, 'deleted')).toBeUndefined();
    expect(await secretData(namespace, 'deleted')).toEqual(before);
  });

  test('a namespace that holds resources can be deleted', async () => {
    await api.remove('Namespace', '', doomedNamespace);
    await waitFor('the namespace to go', async () => !(await api.find('Namespace', '', doomedNamespace)));
    expect(await api.list(KIND, doomedNamespace)).toEqual([]);
  });
});
