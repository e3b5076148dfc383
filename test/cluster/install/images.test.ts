import { chmodSync, createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { GenericContainer, Wait, getContainerRuntimeClient } from 'testcontainers';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { canUse } from '../../support/built-command.ts';
import { archiveOf } from '../harness/images.ts';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  freshNamespace,
  hasLocalNode,
  kubectl,
  podManifest,
  productImages,
  waitFor,
} from '../support/index.ts';
import { keyPair } from './objects.ts';
import { startPodman } from './podman.ts';

/** A container with a read-only root, no capabilities and no way to gain any. */
class ConfinedContainer extends GenericContainer {
  constructor(image) {
    super(image);
    Object.assign(this.hostConfig, { ReadonlyRootfs: true, CapDrop: ['ALL'], SecurityOpt: ['no-new-privileges'] });
  }
}

async function start(container) {
  const started = await container.withStartupTimeout(120_000).start();
  afterwards(() => started.stop());
  return started;
}

async function confinementOf(container) {
  const script = `
    let root = 'writable';
    try { fs.writeFileSync('/written', '') } catch (error) { root = error.code }
    console.log(JSON.stringify({ uid: fs.statSync('/proc/1').uid, root }))`;
  return JSON.parse((await container.exec(['node', '-e', script])).stdout);
}

/** A folder with what the kubelet would project for the webhook's service account. */
async function accountFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-account-'));
  afterwards(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o755);
  const { data } = await api.get('ConfigMap', SYSTEM_NAMESPACE, 'kube-root-ca.crt');
  writeFileSync(join(folder, 'ca.crt'), data['ca.crt']);
  writeFileSync(join(folder, 'token'), await kubectl(['create', 'token', RELEASE, `--namespace=${SYSTEM_NAMESPACE}`]));
  return folder;
}

let engine;

// With another cluster, the containers run on this machine's own Docker.
beforeAll(async () => {
  if (hasLocalNode) await startPodman();
  engine = await getContainerRuntimeClient().catch((error) => {
    if (hasLocalNode) throw error;
  });
  if (!canUse('a Docker engine', engine !== undefined)) return;
  for (const image of Object.values(productImages())) {
    await text(await engine.container.dockerode.loadImage(createReadStream(archiveOf(image))));
  }
});
beforeEach(({ skip }) => skip(!engine, 'needs a Docker engine'));

test('the webhook image becomes ready as a user other than root, with a read-only root', async () => {
  const account = {
    source: await accountFolder(),
    target: '/var/run/secrets/kubernetes.io/serviceaccount',
    mode: 'ro',
  };
  const server = new URL(await kubectl(['config', 'view', '--minify', '--output=jsonpath={..cluster.server}']));
  const webhook = await start(
    new ConfinedContainer(productImages().webhook)
      .withNetworkMode('host')
      .withBindMounts([account])
      .withEnvironment({ KUBERNETES_SERVICE_HOST: server.hostname, KUBERNETES_SERVICE_PORT: server.port || '443' })
      .withWaitStrategy(Wait.forLogMessage('"Starting."')),
  );

  await waitFor('readiness', async () => (await fetch('http://127.0.0.1:8080/readyz')).ok);
  expect(await confinementOf(webhook)).toEqual({ uid: 65532, root: 'EROFS' });
  expect((await webhook.exec(['node', '/app/qubessec.js', '--version'])).stdout).toContain(manifest.version);
});

test.each([
  ['its own user', undefined, 65532],
  ['any user', '1000250000:0', 1000250000],
])('the sidecar image makes a key as %s, with a read-only root and no network', async (_, user, uid) => {
  const namespace = await freshNamespace();
  await api.create(keyPair(namespace, 'first'));
  const pod = podManifest(namespace, 'app', { annotations: { 'qubessec.io/encapsulate': 'first' } });
  const [{ image, env, lifecycle }] = (await api.create(pod, { query: { dryRun: 'All' } })).spec.initContainers;

  const sidecar = await start(
    new ConfinedContainer(image)
      .withUser(user)
      .withNetworkMode('none')
      .withTmpFs({ '/qubessec/keys': 'rw,mode=1777' })
      .withEnvironment(Object.fromEntries(env.map(({ name, value }) => [name, value])))
      .withWaitStrategy(Wait.forLogMessage(/"level"/)),
  );

  expect(await sidecar.exec(lifecycle.postStart.exec.command)).toMatchObject({ exitCode: 0 });
  expect((await sidecar.exec(['wc', '-c', '/qubessec/keys/first/key'])).stdout).toMatch(/^32 /);
  expect(await confinementOf(sidecar)).toEqual({ uid, root: 'EROFS' });
});
