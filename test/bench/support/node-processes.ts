// The processes of the local node, as its own /proc shows them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { containerd, nodeProcess } from '../../cluster/harness/node-process.ts';
import { STATE } from '../../cluster/harness/places.ts';
import { webhookPods } from '../../cluster/support/index.ts';

const onNode = (pid) => ({ proc: `/proc/${nodeProcess()}/root/proc/${pid}` });

export function controlPlaneProcesses() {
  return ['kube-apiserver', 'etcd'].map((name) => onNode(readFileSync(join(STATE, 'pids', name), 'utf8').trim()));
}

export async function replicaProcesses() {
  const tasks = (await containerd('tasks', 'list')).split('\n').map((line) => line.split(/\s+/));
  return (await webhookPods()).map(({ status }) => {
    const [, pid] = tasks.find(([id]) => status.containerStatuses[0].containerID.endsWith(`/${id}`));
    return onNode(pid);
  });
}
