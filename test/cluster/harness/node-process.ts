// Finds the process that holds the local node's namespaces, and runs commands inside them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { STATE } from './places.ts';
import { output } from './processes.ts';

const RECORD = join(STATE, 'process.json');

/** A process ID alone may since have gone to another process. With the boot and the start time it names only one. */
function birthOf(pid) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return state === 'Z' ? undefined : `${boot} ${fields[18]}`;
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return undefined;
    throw error;
  }
}

export function recordNodeProcess(pid) {
  writeFileSync(RECORD, JSON.stringify({ pid, birth: birthOf(pid) }));
}

/** The ID of the node's process, or undefined if it is not running. */
export function nodeProcess() {
  const record = existsSync(RECORD) && readFileSync(RECORD, 'utf8');
  if (!record) return undefined;
  const { pid, birth } = JSON.parse(record);
  return birth && birthOf(pid) === birth ? pid : undefined;
}

function requireNodeProcess() {
  const pid = nodeProcess();
  if (!pid) throw new Error('The local cluster is not running. Start it with: npm run cluster -- up');
  return pid;
}

/** Program and arguments that run `command` where the cluster's addresses can be reached. */
export function inNodeNetwork(command) {
  return ['nsenter', [`--target=${requireNodeProcess()}`, '--net', ...command]];
}

/** Program and arguments that run `command` with the node's mounts, cgroups and process IDs as well. */
export function inNode(command) {
  const pid = requireNodeProcess();
  const namespaces = ['--net', '--mount', '--uts', '--cgroup', `--pid=/proc/${pid}/ns/pid_for_children`];
  return ['nsenter', [`--target=${pid}`, ...namespaces, ...command]];
}

export function containerd(...args) {
  return output(...inNode(['ctr', '--namespace=k8s.io', ...args]));
}
