// Gives testcontainers a Docker API: Podman's, run on the local node, where containers can reach the API server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inNode } from '../harness/node-process.ts';
import { STATE } from '../harness/places.ts';
import { afterwards, onNode, waitFor } from '../support/index.ts';

const FOLDER = join(STATE, 'podman');
const SOCKET = join(FOLDER, 'api.sock');
const SETTINGS = join(FOLDER, 'containers.conf');
const PODMAN = ['podman', `--root=${FOLDER}/storage`, '--cgroup-manager=cgroupfs', '--events-backend=file'];
/** The service ends by itself after this long without a request, in case the test is killed. */
const IDLE_SECONDS = 300;

export async function startPodman() {
  mkdirSync(FOLDER, { recursive: true });
  rmSync(SOCKET, { force: true });
  // Podman's default limits are above what a sandboxed machine allows.
  writeFileSync(SETTINGS, '[containers]\ndefault_ulimits = []\n');
  const podman = (...args) => ['env', `CONTAINERS_CONF=${SETTINGS}`, ...PODMAN, ...args];

  const serve = inNode(podman('system', 'service', `--time=${IDLE_SECONDS}`, `unix://${SOCKET}`));
  // Its own process group, because nsenter passes no signal on to its child.
  const service = spawn(...serve, { detached: true, stdio: 'ignore' });
  const ended = once(service, 'exit');
  afterwards(async () => {
    await onNode(podman('rmi', '--all', '--force'));
    process.kill(-service.pid, 'SIGTERM');
    await ended;
  });
  await waitFor('Podman', () => existsSync(SOCKET));

  process.env.DOCKER_HOST = `unix://${SOCKET}`;
  process.env.TESTCONTAINERS_HOST_OVERRIDE = '127.0.0.1';
  // The reaper is an image that could not be pulled.
  process.env.TESTCONTAINERS_RYUK_DISABLED = 'true';
}
