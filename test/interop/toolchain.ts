import { execFile, spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec');

/** For `describe.skipIf`. CI must not pass by skipping, so there a missing tool is an error. */
export function lacks(...commands) {
  const missing = commands.filter((command) => spawnSync(command, ['-h']).error);
  if (missing.length === 0) return false;
  if (process.env.CI === 'true') throw new Error(`The interoperability tests need ${missing.join(' and ')}.`);
  console.warn(`Skipping interoperability tests: install ${missing.join(' and ')} to run them.`);
  return true;
}

export async function run(command, args, { input = '', ...options } = {}) {
  const running = promisify(execFile)(command, args, { maxBuffer: 64 * 1024 * 1024, ...options });
  running.child.stdin.end(input);
  return (await running).stdout;
}
