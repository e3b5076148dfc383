// The entry point of `npm run cluster` and `npm run test:cluster`.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { RELEASES, builtRelease } from '../../released/releases.ts';
import { unpackDebianPackages } from '../../support/debian.ts';
import { unpackPrometheus } from '../../support/prometheus.ts';
import { unpackImagePackages } from './images.ts';
import { checkMachine, startNode, stopNode } from './local-node.ts';
import { inNodeNetwork, nodeProcess } from './node-process.ts';
import { CACHE, hasLocalNode } from './places.ts';
import { attach, capture } from './processes.ts';
import { CLIENT_PROGRAMS, NODE_PROGRAMS, buildPrograms, providePrograms } from './programs.ts';
import { checkChosenVersion } from './versions.ts';

const USAGE = `Usage: npm run cluster -- COMMAND

  up              start the cluster if need be, and install or upgrade qubessec on it
  down            stop the cluster and delete its data
  status          exit with 0 if the cluster is running
  exec CMD...     run a command that can reach the cluster, with kubectl and helm on its path
  lock CMD...     the same, while no test run and no other locked command uses the cluster
  test [FILTER]   bring the cluster up, then run the cluster tests

QUBESSEC_TEST_KUBERNETES=1.30 chooses Kubernetes 1.30 with Helm 3.`;

const LOCK = join(CACHE, 'cluster.lock');
const [name, ...args] = process.argv.slice(2);

function reach(command, options) {
  return hasLocalNode ? attach(...inNodeNetwork(command), options) : attach(command[0], command.slice(1), options);
}

/** Runs this command again under the lock, which the kernel releases however its holder ends. */
async function locked(action) {
  if (process.env.QUBESSEC_CLUSTER_LOCKED) return action();
  mkdirSync(CACHE, { recursive: true });
  if ((await capture('flock', ['--nonblock', LOCK, 'true'])).code !== 0) console.error('Waiting for the cluster lock');
  // With --close the node does not inherit the lock.
  return attach('flock', ['--close', LOCK, ...process.argv], { env: { QUBESSEC_CLUSTER_LOCKED: '1' } });
}

async function up() {
  if (hasLocalNode) checkMachine();
  await providePrograms(hasLocalNode ? [...CLIENT_PROGRAMS, ...NODE_PROGRAMS] : CLIENT_PROGRAMS);
  if (hasLocalNode) await startNode();
  return reach([process.execPath, join(import.meta.dirname, 'deploy.ts')]);
}

async function down() {
  if (!hasLocalNode) throw new Error('QUBESSEC_TEST_KUBECONFIG names a cluster that is yours to stop.');
  await stopNode();
  return 0;
}

function status() {
  console.log(nodeProcess() ? 'running' : 'stopped');
  return nodeProcess() ? 0 : 1;
}

// npm runs scripts in the package's folder, and says in INIT_CWD where the user was.
const exec = () => reach(args, { cwd: process.env.INIT_CWD });

async function test() {
  // A test could not fetch what these are built from: nothing leaves the node's network.
  await buildPrograms(['kube-linter', 'flux-apply']);
  if (hasLocalNode) {
    await unpackPrometheus();
    await unpackDebianPackages(['tcpdump']);
  }
  await unpackImagePackages();
  for (const release of RELEASES) await builtRelease(release);
  return (await up()) || reach([process.execPath, join(import.meta.dirname, 'run-tests.ts'), ...args]);
}

const commands = new Map([
  ['up', () => locked(up)],
  ['down', () => locked(down)],
  ['status', status],
  ['exec', args.length > 0 && exec],
  ['lock', args.length > 0 && (() => locked(exec))],
  ['test', () => locked(test)],
]);

try {
  checkChosenVersion();
  const command = commands.get(name);
  if (!command) console.error(USAGE);
  process.exitCode = command ? await command() : 2;
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
