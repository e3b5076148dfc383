import { beforeAll, expect, it } from 'vitest';
import {
  BUSYBOX_IMAGE,
  addMutator,
  api,
  bindRole,
  freshNamespace,
  needsKubernetes,
  stopWebhook,
  waitFor,
} from '../support/index.ts';
import { SIDECAR, annotatedPod, create } from './manifests.ts';

const dryRun = (object, warnings) => api.create(object, { query: { dryRun: 'All' }, warnings });
let namespace;

function workload(kind, annotations) {
  const { metadata, spec } = annotatedPod(namespace, '', annotations);
  const labels = { app: 'app' };
  const template = { metadata: { annotations: metadata.annotations, labels }, spec };
  const job = { template: { ...template, spec: { ...spec, restartPolicy: 'Never' } } };
  const specs = { Job: job, CronJob: { schedule: '@daily', jobTemplate: { spec: job } } };
  return {
    kind,
    metadata: { namespace, name: 'app' },
    spec: specs[kind] ?? { selector: { matchLabels: labels }, template },
  };
}

beforeAll(async () => {
  namespace = await freshNamespace();
  await create(namespace, 'QuantumKEMKeyPair', 'ledger');
});

it('injects a Pod that has only a generateName and one container', async () => {
  const manifest = annotatedPod(
    namespace,
    undefined,
    { encapsulate: 'ledger' },
    { spec: { automountServiceAccountToken: false } },
  );
  const { spec } = await dryRun({ ...manifest, metadata: { ...manifest.metadata, generateName: 'app-' } });
  expect([spec.initContainers[0].name, spec.volumes.length]).toEqual([SIDECAR, 1]);
});

it('refuses a Pod once, with every problem', async () => {
  const container = { volumeMounts: [{ name: 'data', mountPath: '/var/run/qubessec' }] };
  const spec = { os: { name: 'windows' }, volumes: [{ name: 'data', emptyDir: {} }] };
  const manifest = annotatedPod(namespace, 'app', { encapsulate: 'nothing', 'key-lenght': '32' }, { container, spec });
  await expect(api.create(manifest)).rejects.toThrow(
    /4 problems: .*qubessec.io\/key-length\.\n.*only on Linux.*\n.*Set qubessec.io\/mount-path.*\n.*does not exist/,
  );
});

it("takes another namespace's public key only with the service account's right, even from an administrator", async () => {
  const other = await freshNamespace();
  await create(other, 'QuantumKEMKeyPair', 'vault');
  const manifest = annotatedPod(namespace, 'app', { encapsulate: `${other}/vault` });
  await expect(dryRun(manifest)).rejects.toThrow(`--serviceaccount=${namespace}:default`);
  await bindRole(other, 'qubessec-public-key-reader', `system:serviceaccount:${namespace}:default`);
  expect((await waitFor('the right', () => dryRun(manifest))).spec.initContainers).toHaveLength(1);
});

it.each(['Deployment', 'StatefulSet', 'DaemonSet', 'Job', 'CronJob'])('warns whoever applies a %s', async (kind) => {
  const warnings = [];
  await dryRun(workload(kind, { encapsulate: 'ledger' }), warnings);
  expect(warnings).toEqual([]);
  await dryRun(workload(kind, { encapsulte: 'ledger' }), warnings);
  expect(warnings).toEqual([expect.stringContaining('The nearest is qubessec.io/encapsulate')]);
});

it('is called again after another mutator has added a container, and keeps its edits', async (context) => {
  await needsKubernetes(context, 36, 'MutatingAdmissionPolicy');
  // The API server runs policies before webhooks. This one acts in the second round, when it sees our sidecar.
  const edits = `[
    JSONPatch{op: "add", path: "/spec/containers/-", value: Object.spec.containers{name: "mesh", image: "${BUSYBOX_IMAGE}"}},
    JSONPatch{op: "replace", path: "/spec/initContainers/0/image", value: "mirror.example.com/sidecar"}]`;
  await addMutator(namespace, { group: '', resource: 'pods' }, `has(object.spec.initContainers) ? ${edits} : []`);

  const { spec } = await waitFor('the policy to act', async () => {
    const pod = await dryRun(annotatedPod(namespace, 'app', { decapsulate: 'ledger' }));
    return pod.spec.containers.length > 1 && pod;
  });
  expect(spec.initContainers).toMatchObject([{ name: SIDECAR, image: 'mirror.example.com/sidecar' }]);
  const keyMounts = ({ volumeMounts }) => volumeMounts.filter(({ name }) => name.startsWith('qubessec-')).length;
  expect(spec.containers.map(keyMounts)).toEqual([1, 1]);
});

it('refuses an annotated Pod while the webhook is down, and lets its Deployment through', async () => {
  await stopWebhook();
  await expect(dryRun(annotatedPod(namespace, 'app', { encapsulate: 'ledger' }))).rejects.toThrow(
    'failed calling webhook',
  );
  expect((await dryRun(workload('Deployment', { encapsulte: 'ledger' }))).kind).toBe('Deployment');
});
