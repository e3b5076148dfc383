import { setTimeout as pause } from 'node:timers/promises';
import { mebibytesOf } from '../support/processes.ts';
import { download, newConnection, startApp, upload } from '../support/traffic.ts';
import { startSidecarPair } from '../support/tunnel-pairs.ts';

/** V8 tidies its heap once, some eight seconds after a program goes quiet. */
const SETTLE_SECONDS = 12;
const CONNECTIONS = 8;
const MEBIBYTES_EACH = 256;

export async function measure() {
  const { port, ends } = await startSidecarPair(await startApp());
  const row = (when, most) => ({
    name: `Tunnel, private memory ${when}`,
    unit: 'MiB',
    value: Math.max(...ends.map((end) => mebibytesOf(end, 'RssAnon'))),
    ...(most && { target: { most } }),
  });

  await newConnection(port);
  await pause(SETTLE_SECONDS * 1000);
  const idle = row('when idle', 20);
  for (const transfer of [download, upload]) {
    await Promise.all(Array.from({ length: CONNECTIONS }, () => transfer(port, MEBIBYTES_EACH)));
  }
  const busy = row('straight after bulk traffic');
  await pause(60_000);
  return [idle, busy, row('a minute after bulk traffic', 32)];
}
