// What only the local node allows.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { containerd, inNode } from '../harness/node-process.ts';
import { STATE, hasLocalNode } from '../harness/places.ts';
import { output } from '../harness/processes.ts';
import { waitFor } from '../harness/wait.ts';
import { api } from './api.ts';
import { containerStatuses } from './pods.ts';

/** Call first in a test that uses this file, or that connects to the address of a Pod or a Service. */
export function needsLocalNode(context) {
  context.skip(!hasLocalNode, 'needs the local node of `npm run cluster -- up`');
}

/** The output of a command that runs with the node's mounts and process IDs. */
export function onNode(command) {
  return output(...inNode(command));
}

/** Ends `kubelet`, `kube-proxy` or another of the node's programs, and waits until it has been started again. */
export async function restartProgram(name, signal = 'SIGKILL') {
  const currentPid = () => readFileSync(join(STATE, 'pids', name), 'utf8').trim();
  const pid = currentPid();
  await onNode(['bash', '-c', 'kill -s "$0" "$1"', signal, pid]);
  await waitFor(`${name} to start again`, () => currentPid() !== pid);
}

export async function restartApiServer(signal = 'SIGKILL') {
  await restartProgram('kube-apiserver', signal);
  await waitFor('the API server', () => api.send('GET', '/readyz'));
}

/** Sends SIGKILL to a container's first process. The kubelet then starts the container again. */
export async function killContainer(namespace, pod, container) {
  const status = containerStatuses(await api.get('Pod', namespace, pod)).find(({ name }) => name === container);
  await containerd('tasks', 'kill', '--signal=SIGKILL', status.containerID.replace('containerd://', ''));
}
