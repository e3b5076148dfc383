import { readdirSync, readlinkSync, realpathSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inScratchFolder } from '../support/scratch-folder.ts';
import { ok, run } from './keys/shell.ts';

inScratchFolder();

function isOpen(path) {
  return readdirSync('/proc/self/fd').some((descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`) === realpathSync(path);
    } catch {
      return false;
    }
  });
}

test.runIf(process.platform === 'linux').each([
  ['in part', 'inspect large.age', 0],
  ['not at all', 'decrypt large.age -k key --out key', 1],
])('a file that a command reads %s is closed', async (_how, line, code) => {
  writeFileSync('large', Buffer.alloc(2 ** 21));
  await ok('keygen --out key');
  await ok('encrypt large -k key --out large.age');
  expect((await run(line)).code).toBe(code);
  await expect.poll(() => isOpen('large.age')).toBe(false);
});
