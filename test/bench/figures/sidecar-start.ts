import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { DECAPSULATE, ENCAPSULATE, prepareSidecar } from '../support/local-sidecar.ts';
import { stop } from '../support/processes.ts';
import { interleave, median, millisecondsOf } from '../support/rounds.ts';

async function startOf(annotations) {
  const sidecar = await prepareSidecar(annotations);
  return async () => {
    let child;
    const milliseconds = await millisecondsOf(async () => (child = await sidecar.start()));
    await stop(child);
    sidecar.emptyVolume();
    return milliseconds;
  };
}

export async function measure() {
  const { floor, ...actions } = await interleave(
    { warmUp: 2, rounds: 41 },
    {
      floor: () => millisecondsOf(() => once(spawn(process.execPath, ['-e', '0'], { env: {} }), 'exit')),
      encapsulate: await startOf(ENCAPSULATE),
      decapsulate: await startOf(DECAPSULATE),
    },
  );
  return Object.entries(actions).map(([action, times]) => ({
    name: `Sidecar start to keys on disk, ${action}`,
    unit: 'ms',
    value: median(times),
    floor: median(floor),
    target: { mostRatio: 2 },
  }));
}
