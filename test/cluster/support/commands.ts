import { join } from 'node:path';
import { ROOT } from '../harness/places.ts';
import { capture, output, succeeded } from '../harness/processes.ts';
import { evidence } from '../leaks/evidence.ts';

function asInput(input) {
  if (input === undefined || typeof input === 'string' || input instanceof Uint8Array) return input;
  return JSON.stringify(Array.isArray(input) ? { apiVersion: 'v1', kind: 'List', items: input } : input);
}

/** Gives `{ code, stdout, bytes, stderr }`. `input` is text, bytes, an object or a list of objects. */
export async function tryRun(program, args, { input, ...options } = {}) {
  const result = await capture(program, args, { input: asInput(input), ...options });
  // Standard output is left out: it is how a test reads a Secret.
  if (result.stderr) evidence.shown('refusals', program, result.stderr);
  return result;
}

export const tryKubectl = (args, options) => tryRun('kubectl', args, options);
export const tryHelm = (args, options) => tryRun('helm', args, options);

let built;
export async function tryQubessec(args, options) {
  await (built ??= output(process.execPath, ['.scripts/build.js']));
  return tryRun(process.execPath, [join(ROOT, 'dist/qubessec.js'), ...args], options);
}

// These give the standard output, and throw if the command fails.
export const kubectl = async (args, options) => succeeded(await tryKubectl(args, options)).stdout;
export const helm = async (args, options) => succeeded(await tryHelm(args, options)).stdout;
export const qubessec = async (args, options) => succeeded(await tryQubessec(args, options)).stdout;
