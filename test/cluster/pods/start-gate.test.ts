// A Pod whose sidecar has to wait for the API server, while the kubelet restarts.
import { describe, expect, it } from 'vitest';
import { identityCA } from '../../support/pod-requests.ts';
import {
  api,
  createForTest,
  freshNamespace,
  needsKubernetes,
  needsLocalNode,
  onNode,
  podLogs,
  restartProgram,
  waitFor,
  waitForPod,
} from '../support/index.ts';
import { KEYS, SIDECAR, annotatedPod, hasEnded, sidecarStatus } from './manifests.ts';

const SELECTED = { identities: 'yes' };
const label = (namespace, labels) => api.patch('Namespace', '', namespace, { metadata: { labels } });

/** A Job's Pod that was admitted, and whose CA has refused it an identity since. */
async function startRefusedPod(spec) {
  const namespace = await freshNamespace({ labels: SELECTED });
  await api.create(identityCA({ namespaceSelector: { matchLabels: SELECTED } }, {}, { namespace }));
  const manifest = annotatedPod(
    namespace,
    'job',
    { identity: 'workloads' },
    {
      container: { command: ['sh', '-c', `test -s ${KEYS}/workloads/tls.key && echo with key || echo without key`] },
      spec: { restartPolicy: 'Never', schedulingGates: [{ name: 'test' }], ...spec },
    },
  );
  const pod = await api.create(manifest);
  await label(namespace, { identities: null });
  const another = { ...manifest, metadata: { ...manifest.metadata, name: 'another' } };
  await waitFor('the CA to refuse the namespace', () =>
    expect(api.create(another, { query: { dryRun: 'All' } }))
      .rejects.toThrow('does not select')
      .then(() => true),
  );
  await api.patch('Pod', namespace, 'job', { spec: { schedulingGates: null } });
  return pod;
}

/** Read on the node, because the kubelet shows no log while a hook runs. */
async function sidecarLogOnNode({ metadata: { namespace, name, uid } }) {
  return onNode(['sh', '-c', 'cat "$0"/*.log', `/var/log/pods/${namespace}_${name}_${uid}/${SIDECAR}`]);
}

async function restartKubeletUnder(pod) {
  await waitFor('a refusal', async () => (await sidecarLogOnNode(pod)).includes('will be tried again'));
  await restartProgram('kubelet');
}

async function expectAppToStartWithKey({ metadata: { namespace, name } }) {
  await label(namespace, SELECTED);
  await waitForPod(namespace, name, hasEnded);
  expect(await podLogs(namespace, name)).toBe('with key\n');
}

describe('with the gate env-file, which the chart chooses for these nodes', () => {
  it('the app waits although the kubelet has skipped the hook', async (context) => {
    needsLocalNode(context);
    await needsKubernetes(context, 35, 'fileKeyRef');
    const pod = await startRefusedPod();
    expect(pod.spec.initContainers[0].startupProbe).toBeUndefined();
    await restartKubeletUnder(pod);
    const appState = ({ status }) => status.containerStatuses[0].state;
    const hasTriedApp = (pod) => appState(pod).waiting?.reason !== 'PodInitializing';
    const tried = await waitForPod(pod.metadata.namespace, 'job', hasTriedApp);
    expect(appState(tried).waiting).toMatchObject({ reason: 'CreateContainerConfigError' });
    await expectAppToStartWithKey(pod);
  });

  it("the Pod's status says why the hook gave up", async (context) => {
    await needsKubernetes(context, 35, 'fileKeyRef');
    const pod = await startRefusedPod();
    const endOf = (pod) => sidecarStatus(pod)?.lastState.terminated ?? sidecarStatus(pod)?.state.terminated;
    const failed = await waitForPod(pod.metadata.namespace, 'job', endOf);
    expect(endOf(failed).message).toMatch(/^Stopped while it was starting\. .*does not select namespace/s);
    await expectAppToStartWithKey(pod);
  });
});

it('a Pod with a RuntimeClass waits for a probe, which a new kubelet runs again', async (context) => {
  needsLocalNode(context);
  const runtime = { apiVersion: 'node.k8s.io/v1', kind: 'RuntimeClass', handler: 'runc' };
  const { metadata } = await createForTest({ ...runtime, metadata: { generateName: 'test-' } });
  const pod = await startRefusedPod({ runtimeClassName: metadata.name });
  expect(pod.spec.initContainers[0].startupProbe).toBeDefined();
  await restartKubeletUnder(pod);
  const { namespace } = pod.metadata;
  const events = () => api.list('Event', namespace, { fieldSelector: 'reason=Unhealthy' });
  await waitFor('the probe to fail', async () => (await events()).length > 0);
  await expectAppToStartWithKey(pod);
});
