// Pods beside what real clusters have: LimitRanges, a mesh's proxy, PostgreSQL's rules, a restore, a watcher of Secrets.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, it } from 'vitest';
import { KIND_NAMES } from '../../../shared/api/group.ts';
import {
  BUSYBOX_IMAGE,
  POSTGRES_IMAGE,
  ROOT,
  api,
  bindRole,
  freshNamespace,
  loadDebianImage,
  needsKubernetes,
  pathOf,
  podLogs,
  readPodFile,
  startPod,
  waitFor,
  waitForPod,
} from '../support/index.ts';
import { KEYS, SIDECAR, annotatedPod, create } from './manifests.ts';

const dryRun = (object, warnings) => api.create(object, { query: { dryRun: 'All' }, warnings });
const ALGORITHM = { algorithm: 'ML-DSA-44' };

async function namespaceWithKeys() {
  const namespace = await freshNamespace();
  await create(namespace, 'QuantumKEMKeyPair', 'vault');
  await create(namespace, 'QuantumCertificate', 'site', { ...ALGORITHM, commonName: 'site.example.com' });
  return namespace;
}

describe('a Pod that a LimitRange admits is admitted with the sidecar, in the same QoS class:', () => {
  const amounts = (cpu, memory) => ({ cpu, memory });
  const defaults = { type: 'Container', default: amounts('300m', '100Mi'), defaultRequest: amounts('150m', '80Mi') };
  const sized = { container: { resources: { requests: amounts('200m', '200Mi'), limits: amounts('400m', '300Mi') } } };

  async function expectBothAdmitted(limits, options, annotations = {}) {
    const namespace = await freshNamespace();
    await create(namespace, 'QuantumKEMKeyPair', 'vault');
    await create(namespace, 'LimitRange', 'rules', { limits });
    const plain = await dryRun(annotatedPod(namespace, 'app', {}, options));
    const manifest = annotatedPod(namespace, 'app', { encapsulate: 'vault', ...annotations }, options);
    await waitFor('the webhook to see the LimitRange', () => dryRun(manifest), { timeout: 10_000 });
    const warnings = [];
    const injected = await dryRun(manifest, warnings);
    expect([injected.spec.initContainers[0].name, injected.status.qosClass, warnings]).toEqual([
      SIDECAR,
      plain.status.qosClass,
      [],
    ]);
  }

  it.each([
    [
      'minimums and ratios',
      [{ ...defaults, min: amounts('150m', '70Mi'), maxLimitRequestRatio: amounts('3', '1500m') }],
    ],
    ['maximums, and so Guaranteed', [{ type: 'Container', max: amounts('250m', '96Mi') }]],
    ['minimums above our limits', [{ type: 'Container', min: amounts('1', '1Gi') }]],
    ['a maximum for the whole Pod', [{ type: 'Pod', max: amounts('600m', '400Mi') }], sized],
    ['a ratio for the whole Pod', [{ type: 'Pod', maxLimitRequestRatio: amounts('2', '1500m') }], sized],
    [
      'a maximum for the whole Pod, in mode init',
      [{ type: 'Pod', max: amounts('400m', '300Mi') }],
      sized,
      { mode: 'init' },
    ],
  ])('%s', (_, ...given) => expectBothAdmitted(...given));

  it.for([
    ['that the app uses up', { requests: amounts('150m', '80Mi'), limits: amounts('300m', '100Mi') }],
    ['with only limits', { limits: amounts('300m', '100Mi') }],
    ['with only requests', { requests: amounts('150m', '80Mi') }],
  ])('defaults, and Pod-level resources %s', async ([, resources], context) => {
    await needsKubernetes(context, 34, 'Pod-level resources');
    await expectBothAdmitted([defaults], { spec: { resources } });
  });
});

describe('running', () => {
  let namespace;
  beforeAll(async () => {
    [namespace] = await Promise.all([namespaceWithKeys(), loadDebianImage(POSTGRES_IMAGE)]);
    await bindRole(namespace, 'qubessec-publisher', `system:serviceaccount:${namespace}:default`);
  });

  it.concurrent("a sidecar that publishes starts after a mesh's proxy, and before the app", async () => {
    const initContainers = [{ name: 'linkerd-proxy', image: BUSYBOX_IMAGE, restartPolicy: 'Always' }];
    const container = { command: ['sh', '-c', 'test -s $QUBESSEC_DIR/vault/key && exec sleep 600'] };
    const options = { container, spec: { initContainers } };
    const pod = await startPod(annotatedPod(namespace, 'meshed', { encapsulate: 'vault', publish: 'true' }, options));
    expect(pod.spec.initContainers.map(({ name }) => name)).toEqual(['linkerd-proxy', SIDECAR]);
    expect(pod.status.containerStatuses[0].restartCount).toBe(0);
    const labelSelector = 'velero.io/exclude-from-backup=true';
    expect(await api.list('QuantumEncapsulateSecret', namespace, { labelSelector })).toHaveLength(1);
  });

  it.concurrent('PostgreSQL accepts its key with run-as-user, and refuses it with fsGroup alone', async () => {
    const files = `-c ssl_cert_file=${KEYS}/site/tls.crt -c ssl_key_file=${KEYS}/site/tls.key`;
    const script = `initdb --no-sync -D /tmp/data >/dev/null && exec postgres -D /tmp/data -k /tmp -c ssl=on ${files}`;
    const container = { image: POSTGRES_IMAGE, command: ['sh', '-c', script] };
    const outcome = async (name, annotations, securityContext) => {
      const options = { container, spec: { restartPolicy: 'Never', securityContext } };
      await api.create(annotatedPod(namespace, name, { certificate: 'site', ...annotations }, options));
      return waitFor(name, async () => /ready to accept|FATAL.*/.exec(await podLogs(namespace, name))?.[0]);
    };
    const outcomes = await Promise.all([
      outcome('owner', { 'file-mode': '0600', 'run-as-user': '999' }),
      outcome('group', { 'file-mode': '0440' }, { fsGroup: 999 }),
    ]);
    expect(outcomes).toEqual(['ready to accept', expect.stringContaining('must be owned by the database user')]);
  });

  it.concurrent(
    "a Deployment's own mount of a folder follows a renewal, which changes the Secret's data twice",
    async () => {
      await create(namespace, 'QuantumCertificate', 'renewed', { ...ALGORITHM, commonName: 'renewed.example.com' });
      const volumeMounts = [{ name: 'qubessec-keys', mountPath: '/tls', subPath: 'renewed', readOnly: true }];
      const volumes = [{ name: 'qubessec-keys', emptyDir: { medium: 'Memory' } }];
      const labels = { app: 'mounting' };
      const { metadata, spec } = annotatedPod(
        namespace,
        '',
        { certificate: 'renewed' },
        { container: { volumeMounts }, spec: { volumes } },
      );
      const template = { metadata: { annotations: metadata.annotations, labels }, spec };
      await create(namespace, 'Deployment', 'mounting', { selector: { matchLabels: labels }, template });
      const name = await waitFor(
        'its Pod',
        async () => (await api.list('Pod', namespace, { labelSelector: 'app=mounting' }))[0]?.metadata.name,
      );
      await waitForPod(namespace, name);
      const mounted = async () => (await readPodFile(namespace, name, '/tls/tls.crt')).toString('base64');
      const before = await api.get('Secret', namespace, 'renewed');
      expect(await mounted()).toBe(before.data['tls.crt']);

      await api.patch('QuantumCertificate', namespace, 'renewed', {
        metadata: { annotations: { 'qubessec.io/renew': 'force' } },
      });
      await waitFor('the new certificate', async () => (await mounted()) !== before.data['tls.crt'], { interval: 500 });

      const query = {
        watch: true,
        fieldSelector: 'metadata.name=renewed',
        resourceVersion: before.metadata.resourceVersion,
        timeoutSeconds: 1,
      };
      const changes = [];
      let last = before.data;
      for await (const line of createInterface(
        await api.open('GET', pathOf('Secret', namespace), undefined, { query }),
      )) {
        const { data } = JSON.parse(line).object;
        if (JSON.stringify(data) !== JSON.stringify(last)) changes.push(data['tls.crt'] !== last['tls.crt']);
        last = data;
      }
      expect(changes, 'whether each change of the data changed tls.crt').toEqual([false, true]);
    },
  );
});

it("a namespace is restored in the order that the guide gives for Velero, and not in Velero's own", async () => {
  const guides = globSync(join(ROOT, 'docs/guides/*.md')).map((path) => readFileSync(path, 'utf8'));
  const guide = guides.find((text) => text.includes('--restore-resource-priorities'));
  const priorities = /```text\n(serviceaccounts,[^`]+)```/.exec(guide)[1].trim().split(/,\s*/);
  const ours = Object.entries(KIND_NAMES).map(([kind, { plural }]) => [`${plural}.qubessec.io`, kind]);
  const kinds = new Map([
    ['serviceaccounts', 'ServiceAccount'],
    ['roles', 'Role'],
    ['rolebindings', 'RoleBinding'],
    ['secrets', 'Secret'],
    ['pods', 'Pod'],
    ...ours,
  ]);

  const [original, restored] = await Promise.all([namespaceWithKeys(), freshNamespace()]);
  await create(original, 'QuantumEncapsulateSecret', 'sender', { publicKeyRef: { name: 'vault' } });
  await create(original, 'QuantumSignatureKeyPair', 'signer', ALGORITHM);
  const annotations = { decapsulate: 'vault', ciphertext: 'sender', certificate: 'site', sign: 'signer' };
  await startPod(annotatedPod(original, 'app', annotations));

  /** Like Velero, it drops the status and the metadata that belongs to the old object. */
  async function restore(resource) {
    const kind = kinds.get(resource);
    for (const { metadata, status: _, ...rest } of await api.list(kind, original)) {
      const { name, labels, annotations } = metadata;
      if (kind === 'ServiceAccount' && name === 'default') continue;
      await api.create({ ...rest, kind, metadata: { namespace: restored, name, labels, annotations } });
    }
  }
  await expect(restore('pods')).rejects.toThrow('does not exist');
  for (const resource of [...priorities, 'pods']) await restore(resource);
  await waitForPod(restored, 'app');
  const keyIn = (namespace) => readPodFile(namespace, 'app', `${KEYS}/vault/key`);
  expect((await keyIn(restored)).equals(await keyIn(original))).toBe(true);
});
