// In Pods, because V8 sizes its heap by the container's memory limit.
import { setTimeout as pause } from 'node:timers/promises';
import { succeeded } from '../../cluster/harness/processes.ts';
import { sidecarStatus } from '../../cluster/pods/manifests.ts';
import { podExec } from '../../cluster/support/index.ts';
import { APP_PORTS, TunnelPods } from '../../cluster/tunnels/pods.ts';
import { containerProcess } from '../support/node-processes.ts';
import { mebibytesOf } from '../support/processes.ts';

/** V8 tidies its heap once, some eight seconds after a program goes quiet. */
const SETTLE_SECONDS = 12;

/** Sends a block again and again on each connection, and fails unless all of it comes back. */
const CLIENT = `
  const [connections, blocks, bytes] = process.argv.slice(1).map(Number);
  for (let count = 0; count < connections; count++) {
    const socket = require('node:net').connect(${APP_PORTS.echo}, '127.0.0.1').resume();
    socket.on('end', () => require('node:assert').equal(socket.bytesRead, blocks * bytes));
    require('node:stream').Readable.from(Array(blocks).fill(Buffer.alloc(bytes))).pipe(socket);
  }`;

export async function measure() {
  const pods = await TunnelPods.create();
  await pods.createCA('workloads');
  const server = await pods.startServer('server', 'workloads', { ports: { echo: APP_PORTS.echo } });
  const client = await pods.startClient('client', server);
  const ends = await Promise.all([server, client].map((pod) => containerProcess(sidecarStatus(pod))));
  const echo = async ({ connections, blocks, bytes }) =>
    succeeded(await podExec(pods.shop, 'client', ['node', '-e', CLIENT, ...[connections, blocks, bytes].map(String)]));
  const row = (when, most) => ({
    name: `Tunnel, private memory ${when}`,
    unit: 'MiB',
    value: Math.max(...ends.map((end) => mebibytesOf(end, 'RssAnon'))),
    target: most && { most },
  });

  await echo({ connections: 1, blocks: 1, bytes: 200 });
  await pause(SETTLE_SECONDS * 1000);
  const idle = row('when idle', 20);
  await echo({ connections: 8, blocks: 256, bytes: 2 ** 20 });
  const busy = row('straight after bulk traffic');
  await pause(60_000);
  return [idle, busy, row('a minute after bulk traffic', 32)];
}
