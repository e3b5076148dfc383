import { describe, expect, it } from 'vitest';
import { succeeded } from '../harness/processes.ts';
import { SIDECAR, sidecarStatus } from '../pods/manifests.ts';
import { api, hasLocalNode, podExec } from '../support/index.ts';
import { TunnelPods, appCommand, metric } from './pods.ts';

const CONNECTIONS = 1000;
/** `memory-limit` is absent for the chart's default. */
const SIZES =
  process.env.QUBESSEC_TEST_TUNNEL_LOAD === 'full'
    ? [
        { limit: 256, mebibytes: 10 * 1024, annotations: {} },
        { limit: 1024, mebibytes: 256, annotations: { 'memory-limit': '576Mi' } },
      ]
    : [{ limit: 256, mebibytes: 256, annotations: {} }];

describe.runIf(hasLocalNode)('a sidecar stays within its memory limit', { timeout: 900_000 }, () => {
  it.each(SIZES)('with room for $limit connections, and $mebibytes MiB for a slow reader', async (size) => {
    const pods = await TunnelPods.create();
    pods.showLogsOnFailure();
    await pods.createCA('workloads');
    const annotations = { ...size.annotations, 'cpu-limit': '2' };
    const server = await pods.startServer('server', 'workloads', { annotations });
    const client = await pods.startClient('client', server, { annotations });
    expect(await metric(server, 'tunnel_max_connections')).toBe(size.limit);

    const { stdout } = succeeded(await podExec(pods.shop, 'client', appCommand('load', CONNECTIONS, size.mebibytes)));
    // The download is a connection too.
    const open = Math.min(CONNECTIONS, size.limit - 1);
    const refusals = open < CONNECTIONS ? { ECONNRESET: CONNECTIONS - open } : {};
    expect(JSON.parse(stdout)).toEqual({ open, refusals, mebibytes: size.mebibytes });

    for (const { namespace, name } of [server.metadata, client.metadata]) {
      expect(sidecarStatus(await api.get('Pod', namespace, name)).restartCount).toBe(0);
      const peak = ['cat', '/sys/fs/cgroup/memory/memory.max_usage_in_bytes'];
      const bytes = Number(succeeded(await podExec(namespace, name, peak, { container: SIDECAR })).stdout);
      console.log(`The ${name}'s sidecar peaked at ${Math.round(bytes / 2 ** 20)} MiB`);
    }
  });
});
