// Says where a Node process spends its time, from V8's sampling profiler.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './processes.ts';

/** The clock of a profile's samples. */
const microseconds = () => Number(process.hrtime.bigint() / 1000n);

/** The names of the functions on the stack of each sample between two times. */
function* stacksOf({ nodes, samples, timeDeltas, startTime }, from, to) {
  const stacks = new Map();
  // A node comes after its parent. The bundler numbers names that clash.
  for (const { id, callFrame, children = [] } of nodes) {
    stacks.set(id, [...(stacks.get(id) ?? []), callFrame.functionName.replace(/\d+$/, '')]);
    for (const child of children) stacks.set(child, stacks.get(id));
  }
  let time = startTime;
  for (const [index, id] of samples.entries()) {
    time += timeDeltas[index];
    if (time >= from && time <= to) yield stacks.get(id);
  }
}

export function createProfiler() {
  const folder = scratchFolder();
  return {
    flags: ['--cpu-prof', `--cpu-prof-dir=${folder}`, '--cpu-prof-name=profile'],
    /** Ends the process, which is when Node writes its profile. `parts` lists function names under the name of each part. */
    async sharesDuring(child, work, parts, rest) {
      const from = microseconds();
      await work();
      const to = microseconds();
      child.kill('SIGTERM');
      await once(child, 'exit');
      const stacks = [...stacksOf(JSON.parse(readFileSync(join(folder, 'profile'), 'utf8')), from, to)];
      const shares = Object.fromEntries([...Object.keys(parts), rest].map((part) => [part, 0]));
      for (const stack of stacks) {
        const part = Object.keys(parts).find((part) => parts[part].some((name) => stack.includes(name)));
        shares[part ?? rest] += 1 / stacks.length;
      }
      const unseen = Object.keys(shares).find((part) => shares[part] === 0);
      if (unseen) throw new Error(`No sample fell in "${unseen}". Was one of its functions renamed?`);
      return shares;
    },
  };
}
