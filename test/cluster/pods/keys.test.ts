import { beforeAll, describe, expect, it } from 'vitest';
import {
  BUSYBOX_IMAGE,
  WEBHOOK_USER,
  api,
  freshNamespace,
  isPodReady,
  killContainer,
  kubectl,
  needsLocalNode,
  podExec,
  podLogs,
  readPodFile,
  secretData,
  startPod,
  waitFor,
  waitForPod,
} from '../support/index.ts';
import { KEYS, SIDECAR, annotatedPod, create, hasEnded, sidecarStatus } from './manifests.ts';

const OPEN = { decapsulate: 'ledger', ciphertext: 'sender' };
const PRINT_KEY = { command: ['sh', '-c', 'sha256sum < $QUBESSEC_DIR/ledger/key | cut -c1-10'] };

/** Makes an exchange, and gives the fingerprint of its derived key. */
async function exchange(namespace) {
  await create(namespace, 'QuantumKEMKeyPair', 'ledger', { algorithm: 'ML-KEM-768' });
  await create(namespace, 'QuantumEncapsulateSecret', 'sender', { publicKeyRef: { name: 'ledger' } });
  const session = await create(namespace, 'QuantumDerivedKey', 'session', { sharedSecretRef: { name: 'sender' } });
  return session.status.fingerprint;
}

/** Runs a Pod that prints the fingerprint of its key, and gives the Pod and what it printed. */
async function runToEnd(namespace, name, annotations, { container, spec } = {}) {
  const options = { container: { ...PRINT_KEY, ...container }, spec: { restartPolicy: 'Never', ...spec } };
  await api.create(annotatedPod(namespace, name, annotations, options));
  const pod = await waitForPod(namespace, name, hasEnded);
  return { pod, printed: (await podLogs(namespace, name)).trim() };
}

let namespace;
let fingerprint;

beforeAll(async () => {
  namespace = await freshNamespace();
  fingerprint = await exchange(namespace);
});

describe('a Pod that decapsulates and encapsulates', () => {
  const LONG_NAME = `${'a.'.repeat(126)}a`;
  const inApp = (script, container) => podExec(namespace, 'app', ['sh', '-c', script], { container });

  beforeAll(async () => {
    await create(namespace, 'QuantumKEMKeyPair', LONG_NAME, { algorithm: 'X-Wing' });
    await create(namespace, 'QuantumEncapsulateSecret', 'long', { publicKeyRef: { name: LONG_NAME } });
    const annotations = {
      ...OPEN,
      'encapsulate.out': 'ledger',
      'salt.out': '00ff',
      'decapsulate.long': LONG_NAME,
      'ciphertext.long': 'long',
      containers: 'first,app',
    };
    const manifest = annotatedPod(namespace, 'app', annotations);
    manifest.spec.initContainers = [{ name: 'first', image: BUSYBOX_IMAGE, ...PRINT_KEY }];
    manifest.spec.containers.push({ name: 'other', image: BUSYBOX_IMAGE });
    await startPod(manifest);
  });

  it("reads the bytes of the derived key's Secret, as its own init container did", async () => {
    expect(await readPodFile(namespace, 'app', `${KEYS}/ledger/key`)).toEqual(
      (await secretData(namespace, 'session')).key,
    );
    expect((await podLogs(namespace, 'app', 'first')).trim()).toBe(fingerprint);
  });

  it('has a key from a key pair with a dotted name of 253 characters', async () => {
    await create(namespace, 'QuantumDerivedKey', 'long-key', { sharedSecretRef: { name: 'long' } });
    expect(await readPodFile(namespace, 'app', `${KEYS}/long/key`)).toEqual(
      (await secretData(namespace, 'long-key')).key,
    );
  });

  it('has a ciphertext from which the resources derive its key', async () => {
    const ciphertext = (await readPodFile(namespace, 'app', `${KEYS}/out/ciphertext`)).toString('base64');
    await create(namespace, 'QuantumDecapsulateSecret', 'opened', { privateKeyRef: { name: 'ledger' }, ciphertext });
    await create(namespace, 'QuantumDerivedKey', 'derived', { sharedSecretRef: { name: 'opened' }, salt: '00ff' });
    expect(await readPodFile(namespace, 'app', `${KEYS}/out/key`)).toEqual(
      (await secretData(namespace, 'derived')).key,
    );
  });

  it('has its keys on a read-only tmpfs, and cannot see the private key, which the sidecar can', async () => {
    expect((await inApp('grep run/qubessec /proc/mounts')).stdout).toMatch(
      /^tmpfs \S*run\/qubessec tmpfs ro,.*size=\d+k.*\n$/,
    );
    const search = 'grep -rls "BEGIN PRIVATE KEY" /qubessec /var/run /run /proc/[0-9]*/root/qubessec';
    expect((await inApp(search)).stdout).toBe('');
    expect((await inApp(search, SIDECAR)).stdout).toContain('private_key');
  });

  it('gives no keys to a container that is not listed, and no token to the sidecar', async () => {
    expect((await inApp(`test -e ${KEYS} || test -n "$QUBESSEC_DIR"`, 'other')).code).toBe(1);
    const hasToken = 'test -e /var/run/secrets/kubernetes.io/serviceaccount/token';
    expect([(await inApp(hasToken)).code, (await inApp(hasToken, SIDECAR)).code]).toEqual([0, 1]);
  });

  it('gets the same key back when its sidecar is killed, and the app runs on', async (context) => {
    needsLocalNode(context);
    const before = await readPodFile(namespace, 'app', `${KEYS}/out/key`);
    await killContainer(namespace, 'app', SIDECAR);
    const pod = await waitForPod(namespace, 'app', (pod) => sidecarStatus(pod).restartCount > 0 && isPodReady(pod));
    await waitFor('the sidecar', async () => (await podLogs(namespace, 'app', SIDECAR)).includes('Resumed'));
    expect(await readPodFile(namespace, 'app', `${KEYS}/out/key`)).toEqual(before);
    expect(pod.status.containerStatuses.map(({ restartCount }) => restartCount)).toEqual([0, 0]);
  });

  it('can be restored from its stored form, and copied by kubectl debug', async () => {
    const { metadata, spec } = await api.get('Pod', namespace, 'app');
    await api.create({
      kind: 'Pod',
      metadata: { namespace, name: 'restored', annotations: metadata.annotations },
      spec,
    });
    const debug = [
      'debug',
      `--namespace=${namespace}`,
      'app',
      '--copy-to=copy',
      `--image=${BUSYBOX_IMAGE}`,
      '--profile=baseline',
    ];
    await expect(kubectl(debug)).rejects.toThrow('--share-processes=false');
    await kubectl([...debug, '--share-processes=false']);
    for (const name of ['restored', 'copy']) {
      const copy = await waitForPod(namespace, name);
      expect(copy.spec.initContainers.map(({ name }) => name)).toEqual([SIDECAR, 'first']);
      expect(copy.spec.volumes).toHaveLength(spec.volumes.length);
      expect((await podLogs(namespace, name, 'first')).trim()).toBe(fingerprint);
    }
  });
});

it('lets the Job of a CronJob complete, and its sidecar end by itself and not by force', async () => {
  const { metadata, spec } = annotatedPod(namespace, '', OPEN, {
    container: PRINT_KEY,
    spec: { restartPolicy: 'Never' },
  });
  const template = {
    metadata: { annotations: metadata.annotations },
    spec: { ...spec, terminationGracePeriodSeconds: 30 },
  };
  await create(namespace, 'CronJob', 'nightly', {
    schedule: '0 0 1 1 *',
    suspend: true,
    jobTemplate: { spec: { template } },
  });
  await kubectl(['create', 'job', `--namespace=${namespace}`, 'once', '--from=cronjob/nightly']);
  await waitFor('the Job', async () => (await api.get('Job', namespace, 'once')).status.succeeded);
  const [pod] = await api.list('Pod', namespace, { labelSelector: 'job-name=once' });
  expect((await podLogs(namespace, pod.metadata.name)).trim()).toBe(fingerprint);
  expect(sidecarStatus(pod).state.terminated.exitCode).toBe(0);
});

it('works twice on the network of one node, without a token, and in the mode init', async () => {
  const spec = { hostNetwork: true, automountServiceAccountToken: false };
  const names = ['host-1', 'host-2'];
  await Promise.all(names.map((name) => startPod(annotatedPod(namespace, name, OPEN, { spec }))));
  for (const name of names) {
    expect(String(await readPodFile(namespace, name, `${KEYS}/ledger/fingerprint`))).toBe(fingerprint);
  }
  const { pod, printed } = await runToEnd(namespace, 'once-only', { ...OPEN, mode: 'init', 'mount-path': '/keys' });
  expect([printed, pod.spec.initContainers[0].restartPolicy]).toEqual([fingerprint, undefined]);
});

describe('under Pod Security restricted, a quota and a LimitRange', () => {
  const resources = { limits: { cpu: '200m', memory: '32Mi' } };
  let strict;
  let expected;

  beforeAll(async () => {
    strict = await freshNamespace({ labels: { 'pod-security.kubernetes.io/enforce': 'restricted' } });
    const hard = { 'requests.cpu': '4', 'limits.cpu': '4', 'requests.memory': '2Gi', 'limits.memory': '2Gi' };
    await create(strict, 'ResourceQuota', 'quota', { hard });
    await create(strict, 'LimitRange', 'range', {
      limits: [{ type: 'Container', default: { 'ephemeral-storage': '50Mi' } }],
    });
    expected = await exchange(strict);
    await waitFor('the quota', async () => (await api.get('ResourceQuota', strict, 'quota')).status.hard);
  });

  it.for([
    ['a high UID for the whole Pod', {}, { runAsUser: 1000250000 }, {}],
    ['an app under another UID', {}, {}, { runAsUser: 1234 }],
    ['an app under another UID, with fsGroup', { 'file-mode': '0440' }, { fsGroup: 2000 }, { runAsUser: 1234 }],
    ['files for their owner alone', { 'file-mode': '0400' }, {}, { runAsUser: 1234 }],
  ])('a Guaranteed Pod with %s stays so and reads its key', async ([title, options, ofPod, ofApp]) => {
    const restricted = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
    const name = title.toLowerCase().replace(/\W+/g, '-');
    const { pod, printed } = await runToEnd(
      strict,
      name,
      { ...OPEN, ...options },
      {
        container: { resources, securityContext: { ...restricted, ...ofApp } },
        spec: { securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' }, ...ofPod } },
      },
    );
    expect([printed, pod.status.qosClass, pod.status.phase]).toEqual([expected, 'Guaranteed', 'Succeeded']);
    expect(pod.spec.initContainers[0].resources.limits['ephemeral-storage']).toBe('50Mi');
  });
});

it('lets a second container under another UID read files of mode 0440 through fsGroup', async () => {
  const manifest = annotatedPod(
    namespace,
    'grouped',
    { ...OPEN, 'file-mode': '0440' },
    {
      container: { securityContext: { runAsUser: 1000, runAsGroup: 1000 } },
      spec: { securityContext: { fsGroup: 2000 } },
    },
  );
  manifest.spec.containers.push({
    name: 'second',
    image: BUSYBOX_IMAGE,
    securityContext: { runAsUser: 3000, runAsGroup: 3000 },
  });
  await startPod(manifest);
  const script = `cd ${KEYS}; stat -c "%u:%g %a" ledger/key api.sock; cat ledger/fingerprint`;
  const { stdout } = await podExec(namespace, 'grouped', ['sh', '-c', script], { container: 'second' });
  expect(stdout).toBe(`1000:2000 440\n1000:2000 660\n${fingerprint}`);
});

it('keeps the app from starting when the sidecar cannot make its key, and kubectl describe says why', async () => {
  const broken = await freshNamespace();
  await exchange(broken);
  // The API server lets only the webhook change a key.
  const secret = await api.get('Secret', broken, 'ledger');
  secret.data.private_key = (await secretData(namespace, 'ledger')).private_key.toString('base64');
  await api.as(WEBHOOK_USER).replace(secret);
  await api.create(annotatedPod(broken, 'app', OPEN));
  const pod = await waitForPod(
    broken,
    'app',
    (pod) => sidecarStatus(pod)?.restartCount > 0 && sidecarStatus(pod).lastState.terminated?.message,
  );
  expect(pod.status.containerStatuses).toMatchObject([{ started: false, restartCount: 0, state: { waiting: {} } }]);
  expect(await kubectl(['describe', 'pod', `--namespace=${broken}`, 'app'])).toContain(
    'Secret "ledger" has no such revision',
  );
});
