import { execFile, spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { canUse } from '../support/built-command.ts';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec');

/** For `describe.skipIf`. */
export function lacks(...commands) {
  return !commands.every((command) => canUse(command, !spawnSync(command, ['-h']).error));
}

export async function run(command, args, { input = '', ...options } = {}) {
  const running = promisify(execFile)(command, args, { maxBuffer: 64 * 1024 * 1024, ...options });
  running.child.stdin.end(input);
  return (await running).stdout;
}
