import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');

/** Brings dist/ up to date, and returns the path of the command in it. */
export function builtCommand() {
  execFileSync(process.execPath, [join(ROOT, '.scripts/build.js')], { stdio: 'inherit' });
  return join(ROOT, 'dist/qubessec.js');
}

/** The Node of a major version: the one that QUBESSEC_NODE_20 or the like names, else the first on the path. */
export function findNode(major) {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'node'));
  return [process.env[`QUBESSEC_NODE_${major}`], process.execPath, ...onPath]
    .filter((path) => path && existsSync(path))
    .find((path) => execFileSync(path, ['--version']).toString().startsWith(`v${major}.`));
}

/** Whether tests that need an outside program can run. In CI they must, so there its absence is an error. */
export function canUse(program, isPresent) {
  if (isPresent) return true;
  if (process.env.CI === 'true') throw new Error(`CI needs ${program}.`);
  console.warn(`Skipping the tests that need ${program}.`);
  return false;
}
