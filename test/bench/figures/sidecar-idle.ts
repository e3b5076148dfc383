import { setTimeout as pause } from 'node:timers/promises';
import { CERTIFICATE, DECAPSULATE, ENCAPSULATE, SIGN, prepareSidecar } from '../support/local-sidecar.ts';
import { cpuMillisecondsOf, mebibytesOf, startNode } from '../support/processes.ts';

/** V8 tidies its heap once, some eight seconds after a program goes quiet. */
const SETTLE_SECONDS = 12;
/** Long enough to hold the look that a sidecar takes at its Secret every 30 seconds. */
const WATCH_SECONDS = 30;

const FLOOR = `
  const { encapsulate, generateKeyPairSync } = require('node:crypto');
  encapsulate(generateKeyPairSync('ml-kem-1024').publicKey);
  require('node:fs').writeSync(1, 'done');
  setInterval(() => {}, 1e6);`;

export async function measure() {
  const floor = await startNode(['-e', FLOOR], {}, 'done');
  const sidecars = [];
  for (const annotations of [ENCAPSULATE, DECAPSULATE, CERTIFICATE, SIGN]) {
    sidecars.push(await (await prepareSidecar(annotations)).start());
  }
  await pause(SETTLE_SECONDS * 1000);
  const before = new Map([floor, ...sidecars].map((child) => [child, cpuMillisecondsOf(child)]));
  await pause(WATCH_SECONDS * 1000);

  const worst = (of) => ({ value: Math.max(...sidecars.map(of)), floor: of(floor) });
  const memory = worst((child) => mebibytesOf(child, 'RssAnon'));
  const cpu = worst((child) => (cpuMillisecondsOf(child) - before.get(child)) / WATCH_SECONDS);
  return [
    { name: 'Idle sidecar, private memory', unit: 'MiB', ...memory, target: { most: 16 } },
    // Kubernetes counts in whole millicores.
    { name: 'Idle sidecar, CPU', unit: 'millicores', value: cpu.value, target: { most: 0.1 } },
  ];
}
