import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterwards } from '../../cluster/support/cleanup.ts';
import { ROOT } from '../../support/built-command.ts';

export function scratchFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'qubessec-bench-'));
  afterwards(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function stop(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

/** Starts a program with only these variables, and resolves once it has printed `ready`. It is ended with the figure. */
export function startProgram([program, args], env, ready) {
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  afterwards(() => stop(child));
  return new Promise((resolve, reject) => {
    let printed = '';
    const read = (chunk) => {
      if (printed.includes(ready)) return;
      printed += chunk;
      if (printed.includes(ready)) resolve(Object.assign(child, { printed, proc: `/proc/${child.pid}` }));
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('close', () => reject(new Error(`${program} ended before it was ready:\n${printed}`)));
  });
}

export const startNode = (args, env, ready) => startProgram([process.execPath, args], env, ready);

/** The arguments that a program's image gives to Node, with the built program in place of the image's. */
export function entrypointOf(program) {
  const [, list] = /^ENTRYPOINT (.*)$/m.exec(readFileSync(join(ROOT, `Dockerfile.${program}`), 'utf8'));
  return [...JSON.parse(list).slice(1, -1), join(ROOT, 'dist', program, 'main.js')];
}

/** A field of `status`. Here and below, `proc` is a process's folder in /proc. */
export function mebibytesOf({ proc }, field) {
  return Number(new RegExp(`^${field}:\\s*(\\d+) kB`, 'm').exec(readFileSync(`${proc}/status`, 'utf8'))[1]) / 1024;
}

/** The CPU time of all threads that these processes have now. The scheduler counts in nanoseconds. */
export function cpuMillisecondsOf(...processes) {
  const threads = processes.flatMap(({ proc }) => readdirSync(`${proc}/task`).map((task) => `${proc}/task/${task}`));
  return threads.reduce((sum, thread) => sum + Number.parseInt(readFileSync(`${thread}/schedstat`, 'utf8')), 0) / 1e6;
}

/** The same in steps of 10 ms, but with the threads that have ended. stunnel has one for each connection. */
export function coarseCpuMillisecondsOf(...processes) {
  const ticksOf = ({ proc }) => readFileSync(`${proc}/stat`, 'utf8').split(') ').at(-1).split(' ').slice(11, 13);
  return processes.flatMap(ticksOf).reduce((sum, ticks) => sum + 10 * ticks, 0);
}

/** Gives a function that says what share of the machine's working time since now a hypervisor has withheld. */
export function watchStolenTime() {
  const read = () => {
    const [user, nice, system, , , irq, softirq, steal] = readFileSync('/proc/stat', 'utf8').match(/\d+/g).map(Number);
    return { steal, wanted: user + nice + system + irq + softirq + steal };
  };
  const start = read();
  return () => {
    const end = read();
    return (end.steal - start.steal) / (end.wanted - start.wanted);
  };
}
