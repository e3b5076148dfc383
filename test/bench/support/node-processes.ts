// The processes of the local node, as its own /proc shows them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { containerd, nodeProcess } from '../../cluster/harness/node-process.ts';
import { STATE } from '../../cluster/harness/places.ts';
import { webhookPods } from '../../cluster/support/index.ts';
import { cpuMillisecondsOf } from './processes.ts';

const onNode = (pid) => ({ proc: `/proc/${nodeProcess()}/root/proc/${pid}` });

function controlPlaneProcesses() {
  return ['kube-apiserver', 'etcd'].map((name) => onNode(readFileSync(join(STATE, 'pids', name), 'utf8').trim()));
}

/** The first process of the container that has this status. */
export async function containerProcess({ containerID }) {
  const tasks = (await containerd('tasks', 'list')).split('\n').map((line) => line.split(/\s+/));
  const [, pid] = tasks.find(([id]) => containerID.endsWith(`/${id}`));
  return onNode(pid);
}

export async function replicaProcesses() {
  return Promise.all((await webhookPods()).map(({ status }) => containerProcess(status.containerStatuses[0])));
}

/** Gives a function that runs `work`, and says how many milliseconds of CPU time `kubernetes` and the `replicas` took. */
export async function watchCpu() {
  const [controlPlane, replicas] = [controlPlaneProcesses(), await replicaProcesses()];
  return async (work) => {
    const before = [cpuMillisecondsOf(...controlPlane), cpuMillisecondsOf(...replicas)];
    await work();
    return {
      kubernetes: cpuMillisecondsOf(...controlPlane) - before[0],
      replicas: cpuMillisecondsOf(...replicas) - before[1],
    };
  };
}
