// Starts and stops a one-node Kubernetes in Linux namespaces of its own.
import { spawn } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  readdirSync,
  rmSync,
  rmdirSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { NODE_ADDRESS, writeNodeConfig } from './node-config.ts';
import { inNodeNetwork, nodeProcess, recordNodeProcess } from './node-process.ts';
import { STATE, clusterEnvironment } from './places.ts';
import { output } from './processes.ts';
import { CHOSEN_VERSION } from './versions.ts';
import { waitFor } from './wait.ts';

const CGROUPS = join(STATE, 'cgroups');
const VERSION = join(STATE, 'version');
const ELSEWHERE = 'Or set QUBESSEC_TEST_KUBECONFIG to use another cluster: see docs/development/contributing.md.';

export function checkMachine() {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    throw new Error(`The local cluster needs root on Linux. ${ELSEWHERE}`);
  }
  if (existsSync('/sys/fs/cgroup/cgroup.controllers')) {
    throw new Error(`The local cluster needs a machine with cgroup v1. ${ELSEWHERE}`);
  }
}

function checkRunningVersion() {
  const running = existsSync(VERSION) ? readFileSync(VERSION, 'utf8') : '';
  if (running === CHOSEN_VERSION) return;
  const setting = running ? `QUBESSEC_TEST_KUBERNETES=${running}` : 'QUBESSEC_TEST_KUBERNETES unset';
  throw new Error(`The running cluster was started with ${setting}. To change versions, run: npm run cluster -- down`);
}

function nodeIsReady() {
  return output(...inNodeNetwork(['kubectl', 'wait', 'node/node', '--for=condition=Ready', '--timeout=0']));
}

function removeCgroup(path) {
  if (!existsSync(path)) return;
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) removeCgroup(join(path, entry.name));
  }
  rmdirSync(path);
}

/** The kernel refuses to remove a cgroup that holds a process, so this also shows that every container has ended. */
function removeContainerCgroups() {
  for (const line of readFileSync(CGROUPS, 'utf8').split('\n').filter(Boolean)) {
    const [, controllers, path] = line.split(':');
    removeCgroup(join('/sys/fs/cgroup', controllers.replace('name=', '') || 'unified', path, 'k8s.io'));
  }
  return true;
}

/** Also clears what a node that was killed has left. */
export async function stopNode() {
  const pid = nodeProcess();
  if (pid) process.kill(pid, 'SIGKILL');
  await waitFor('the node to end', () => !nodeProcess());
  if (existsSync(CGROUPS)) await waitFor('its containers to end', removeContainerCgroups);
  rmSync(STATE, { recursive: true, force: true, maxRetries: 10 });
}

async function launch() {
  mkdirSync(STATE, { recursive: true, mode: 0o700 });
  await writeNodeConfig();
  writeFileSync(VERSION, CHOSEN_VERSION);
  writeFileSync(CGROUPS, readFileSync('/proc/self/cgroup'));
  // Bash reads a script as it goes, and the node may outlive this checkout.
  copyFileSync(join(import.meta.dirname, 'node-init.sh'), join(STATE, 'init.sh'));
  const log = openSync(join(STATE, 'logs/init.log'), 'a');
  const namespaces = ['--net', '--mount', '--uts', '--cgroup', '--pid', '--mount-proc', '--kill-child'];
  const child = spawn('unshare', [...namespaces, 'bash', 'init.sh', NODE_ADDRESS], {
    cwd: STATE,
    env: clusterEnvironment,
    detached: true,
    stdio: ['ignore', log, log],
  });
  recordNodeProcess(child.pid);
  child.unref();
}

export async function startNode() {
  if (nodeProcess()) {
    checkRunningVersion();
    const recovered = await waitFor('the node', nodeIsReady, { timeout: 60_000, interval: 1000 }).catch(() => false);
    if (recovered) return;
  }
  await stopNode();
  console.error('Starting the cluster');
  await launch();
  const where = `its logs are in ${join(STATE, 'logs')}`;
  await waitFor(`the node (${where})`, () => !nodeProcess() || nodeIsReady(), { timeout: 300_000, interval: 1000 });
  if (!nodeProcess()) throw new Error(`The node ended as it started; ${where}.`);
}
