import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { containerd } from '../harness/node-process.ts';
import {
  RELEASE,
  ROOT,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  freshNamespace,
  helmUpgrade,
  isHelm3,
  kubectl,
  needsLocalNode,
  podManifest,
  productImages,
  readPodFile,
  startPod,
  tryKubectl,
  waitFor,
  waitForWebhook,
} from '../support/index.ts';
import { keyPair, objectsIn } from './objects.ts';
import { removeEverything, uninstall } from './removal.ts';

const INSTALL = join(ROOT, 'manifests/install.yaml');

/** Gives the image of the sidecar that made a Pod's key. */
async function expectAPodToGetItsKey() {
  const namespace = await freshNamespace();
  await api.create(keyPair(namespace, 'first'));
  const pod = await startPod(podManifest(namespace, 'app', { annotations: { 'qubessec.io/encapsulate': 'first' } }));
  expect(await readPodFile(namespace, 'app', '/var/run/qubessec/first/key')).toHaveLength(32);
  return pod.spec.initContainers[0].image;
}

test("the chart's policy is in force from a first install, and later upgrades manage it", async () => {
  await removeEverything();
  afterwards(() => api.remove('QuantumPolicy', '', RELEASE));
  const labels = { governed: 'true' };
  const policy = { preset: 'cnsa2', namespaceSelector: { matchLabels: labels } };

  // Without --wait, Helm waits for neither the CRDs nor the replicas.
  await helmUpgrade({ policy });
  const { uid } = (await api.get('QuantumPolicy', '', RELEASE)).metadata;
  await waitForWebhook();
  const namespace = await freshNamespace({ labels });
  await expect(api.create(keyPair(namespace, 'weak'))).rejects.toThrow('is not in CNSA 2.0');

  await helmUpgrade({ policy: { ...policy, mode: 'warn' } });
  const changed = await api.get('QuantumPolicy', '', RELEASE);
  expect(changed.spec.mode).toBe('warn');
  // Helm 3 cannot change what it adopts, so there the chart replaces the policy.
  if (!(await isHelm3())) expect(changed.metadata.uid).toBe(uid);
  await waitFor('the policy to only warn', () => api.create(keyPair(namespace, 'weak')));

  await helmUpgrade();
  expect(await api.find('QuantumPolicy', '', RELEASE)).toBeUndefined();
});

describe('without Helm', () => {
  function removePlainInstallAfterwards() {
    // The CRDs go too. kubectl would stay an owner of their fields, and a later test's Helm could not change them.
    const input = objectsIn(readFileSync(INSTALL, 'utf8')).filter(({ kind }) => kind !== 'Namespace');
    afterwards(async () => {
      await kubectl(['delete', '--ignore-not-found', '--filename=-'], { input });
      await kubectl(['label', 'namespace', SYSTEM_NAMESPACE, 'pod-security.kubernetes.io/enforce-']);
    });
  }

  test('install.yaml installs on a new cluster, and applying it again changes nothing', async (context) => {
    needsLocalNode(context);
    for (const [program, image] of Object.entries(productImages())) {
      await containerd('images', 'tag', '--force', image, `localhost/qubessec-${program}:${manifest.version}`);
    }
    await removeEverything();
    removePlainInstallAfterwards();

    await kubectl(['apply', '--warnings-as-errors', `--filename=${INSTALL}`]);
    await waitForWebhook();
    await expectAPodToGetItsKey();
    expect(await tryKubectl(['diff', `--filename=${INSTALL}`])).toMatchObject({ code: 0, stdout: '' });
  });

  test('an overlay of the kustomization changes both images', async () => {
    const overlay = mkdtempSync(join(tmpdir(), 'qubessec-overlay-'));
    afterwards(() => rmSync(overlay, { recursive: true }));
    cpSync(join(ROOT, 'manifests'), join(overlay, 'qubessec'), { recursive: true });
    const images = Object.values(productImages()).map((image) => image.split(':'));
    const kustomization = { resources: ['qubessec'], images: images.map(([name, newTag]) => ({ name, newTag })) };
    writeFileSync(join(overlay, 'kustomization.yaml'), JSON.stringify(kustomization));
    await uninstall();
    removePlainInstallAfterwards();

    await kubectl(['apply', '--server-side', '--force-conflicts', `--kustomize=${overlay}`]);
    await waitForWebhook();
    expect(await expectAPodToGetItsKey()).toBe(productImages().sidecar);
    expect(await tryKubectl(['diff', '--server-side', `--kustomize=${overlay}`])).toMatchObject({
      code: 0,
      stdout: '',
    });
  });
});
