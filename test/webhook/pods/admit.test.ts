import { beforeEach, describe, expect, it } from 'vitest';
import { describeProblem } from '../../../shared/problems.ts';
import { admitPod, validatePod } from '../../../webhook/pods/admit.ts';
import { clusterWithKeys, planOf, pod, rotate } from '../../support/pods.ts';

let cluster;
let injected;
let sidecar;

async function mutated(manifest, options) {
  const { object, problems } = await admitPod(cluster.request(manifest, undefined, options), cluster.services);
  expect(problems).toEqual([]);
  return JSON.parse(JSON.stringify(object));
}

async function findings(manifest, options) {
  const { problems } = await validatePod(cluster.request(manifest, undefined, options), cluster.services);
  return problems.map(describeProblem).join('\n');
}

beforeEach(async () => {
  cluster = await clusterWithKeys();
  injected = await mutated(pod({ decapsulate: 'ledger', ciphertext: 'sender', 'encapsulate.out': 'ledger' }));
  [sidecar] = injected.spec.initContainers;
});

const forgePlan = () => (sidecar.env[0].value = sidecar.env[0].value.replace('"length":32', '"length":16'));

function editAsOtherWebhooksDo() {
  sidecar.image = 'mirror.example.com/sidecar';
  sidecar.env.push({ name: 'HTTPS_PROXY', value: 'proxy' });
  sidecar.volumeMounts.unshift({ name: 'zoneinfo', mountPath: '/etc/localtime' });
  sidecar.resources.limits['ephemeral-storage'] = '1Gi';
  injected.metadata.annotations['mesh.example.com/status'] = 'injected';
  injected.spec.volumes.unshift({ name: 'zoneinfo' });
  injected.spec.initContainers.unshift({ name: 'mesh-init' });
  injected.spec.containers.push({ name: 'mesh-proxy' });
}

describe('validation', () => {
  it('passes a Pod that asks for nothing, which mutation leaves alone too', async () => {
    expect(await admitPod(cluster.request(pod({})), cluster.services)).toEqual({ problems: [], warnings: [] });
    expect(await findings(pod({}))).toBe('');
  });

  it('refuses a Pod that mutation never saw', async () => {
    expect(await findings(pod({ encapsulate: 'ledger' }))).toContain('did not inject it');
  });

  it("passes other webhooks' edits", async () => {
    editAsOtherWebhooksDo();
    expect(await findings(injected)).toBe('');
  });

  it('passes a Pod that got its name after mutation', async () => {
    const unnamed = await mutated(pod({ sign: 'signer' }, {}, { name: undefined, generateName: 'app-' }));
    expect(await findings({ ...unnamed, metadata: { ...unnamed.metadata, name: 'app-x7k2p' } })).toBe('');
  });

  it.each([
    ['its plan', forgePlan],
    ['its plan, by a second variable', () => sidecar.env.push({ name: 'QUBESSEC_PLAN', value: '{}' })],
    ['its command', () => (sidecar.command = ['sh'])],
    ['its gate', () => delete sidecar.lifecycle],
    ['its Secret', () => (injected.spec.volumes[1].secret.secretName = 'session')],
    ['its tmpfs', () => (injected.spec.volumes[0].emptyDir = {})],
    ['its namespace', () => (injected.metadata.namespace = 'other')],
    ['its name', () => (injected.metadata.name = 'other')],
    ['its service account', () => (injected.spec.serviceAccountName = 'other')],
    ['its annotations', () => (injected.metadata.annotations['qubessec.io/sign'] = 'signer')],
    ['its annotations, by their removal', () => delete injected.metadata.annotations],
    ['the time', () => cluster.advance(600_000)],
  ])('refuses a Pod after a change of %s', async (_, change) => {
    await change();
    expect(await findings(injected)).toContain('did not inject it');
  });

  it('refuses the proof of a dry run', async () => {
    const tried = await mutated(pod({ sign: 'signer' }), { dryRun: true });
    expect(await findings(tried, { dryRun: true })).toBe('');
    expect(await findings(tried)).toContain('did not inject it');
  });

  it.each([
    [
      'for the sidecar alone',
      (spec) => spec.containers.push({ name: 'spy', volumeMounts: sidecar.volumeMounts.slice(1, 2) }),
    ],
    ['Only the sidecar may write', (spec) => delete spec.containers[0].volumeMounts[0].readOnly],
    ['spec.shareProcessNamespace', (spec) => (spec.shareProcessNamespace = true)],
    ['holds the private key', (spec) => (spec.containers[0].envFrom = [{ secretRef: { name: 'ledger' } }])],
    ['spec.hostPID', (spec) => (spec.hostPID = true)],
  ])('finds what a later webhook exposed: %s', async (message, change) => {
    change(injected.spec);
    expect(await findings(injected)).toContain(message);
  });
});

describe('a Pod that arrives injected', () => {
  it("keeps other webhooks' edits on reinvocation, and their containers get the keys", async () => {
    editAsOtherWebhooksDo();
    const { spec, metadata } = await mutated(injected);
    expect(spec.initContainers).toMatchObject([
      sidecar,
      { name: 'mesh-init', volumeMounts: [{ name: 'qubessec-keys' }] },
    ]);
    expect(spec.containers).toEqual([
      injected.spec.containers[0],
      { ...injected.spec.containers[0], name: 'mesh-proxy', image: undefined },
    ]);
    expect(spec.volumes).toEqual(injected.spec.volumes);
    expect(await findings({ ...injected, metadata, spec })).toBe('');
  });

  it('loses a plan, a command and a Secret that admission did not give it', async () => {
    const { spec } = structuredClone(injected);
    forgePlan();
    sidecar.command = ['sh'];
    injected.spec.volumes.push({ name: 'qubessec-secret-9', secret: { secretName: 'session' } });
    expect((await mutated(injected)).spec).toEqual(spec);
  });

  it('gets the current public key and no duplicates when it is restored later', async () => {
    await cluster.advance(86_400_000);
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger');
    const restored = await mutated(injected);
    expect(planOf(restored).steps[1].publicKey).toBe(cluster.get('QuantumKEMKeyPair', 'ledger').status.publicKey);
    expect(restored.spec).toMatchObject({ ...injected.spec, initContainers: [{ name: sidecar.name }] });
    expect(await findings(restored)).toBe('');
  });

  it('follows annotations that were edited', async () => {
    const annotations = pod({ certificate: 'web', 'mount-path': '/tls' }).metadata.annotations;
    const edited = await mutated({ ...injected, metadata: { ...injected.metadata, annotations } });
    expect(edited.spec).toEqual((await mutated(pod({ certificate: 'web', 'mount-path': '/tls' }))).spec);
  });

  it('is evaluated again, with its annotations back, when a copy has dropped them', async () => {
    const copy = { ...injected, metadata: { name: 'copy', namespace: 'default' } };
    const { metadata } = await mutated(copy);
    expect(metadata.annotations['qubessec.io/ciphertext']).toBe('sender');
    copy.spec.shareProcessNamespace = true;
    await expect(cluster.send(copy)).rejects.toThrow('--share-processes=false');
  });
});
