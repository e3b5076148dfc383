import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { ROOT, clusterEnvironment } from './places.ts';

function start(program, args, { env, cwd = ROOT }, stdio) {
  return spawn(program, args, { cwd, env: { ...process.env, ...clusterEnvironment, ...env }, stdio });
}

/** Runs a program to its end. `bytes` is its standard output undecoded. */
export async function capture(program, args, { input, ...options } = {}) {
  const child = start(program, args, options, 'pipe');
  // A program may exit without reading its input, and its exit code says more than EPIPE would.
  child.stdin.on('error', () => {}).end(input);
  const [[code], bytes, stderr] = await Promise.all([once(child, 'close'), buffer(child.stdout), text(child.stderr)]);
  return { command: [program, ...args].join(' '), code, bytes, stdout: bytes.toString(), stderr };
}

export function succeeded(result) {
  if (result.code !== 0) throw new Error(`${result.command} exited with ${result.code}:\n${result.stderr}`);
  return result;
}

/** The standard output of a program that must succeed. */
export async function output(program, args, options) {
  return succeeded(await capture(program, args, options)).stdout;
}

/** Runs a program on our own terminal and gives its exit code. */
export async function attach(program, args, options = {}) {
  const child = start(program, args, options, 'inherit');
  const forward = (signal) => child.kill(signal);
  process.on('SIGTERM', forward);
  const [code] = await once(child, 'close').finally(() => process.off('SIGTERM', forward));
  return code ?? 1;
}
