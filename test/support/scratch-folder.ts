import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach } from 'vitest';

/** Runs each test of the file in an empty working folder of its own, so that it can name files as a user would. */
export function inScratchFolder() {
  beforeEach(() => {
    const home = process.cwd();
    const folder = mkdtempSync(join(tmpdir(), 'qubessec-test-'));
    process.chdir(folder);
    return () => {
      process.chdir(home);
      rmSync(folder, { recursive: true, force: true });
    };
  });
}
