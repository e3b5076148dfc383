import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { builtCommand, ROOT } from './support/built-command.ts';
import { qubessec } from './support/command.ts';
import { runFolder, scratchFolder, snapshot } from './support/offline.ts';

/** It needs a value that is sealed for a new key, which `npm start` makes. */
const NEEDS_SEALING = join('sealed-secret', 'pod.yaml');
const examples = readdirSync('examples', { recursive: true }).filter(
  (path) => /\.ya?ml$/.test(path) && path !== NEEDS_SEALING,
);

describe.each(examples.map((path) => join('examples', path)))('%s', (path) => {
  it('passes validate without a warning', async () => {
    const { code, stdout } = await qubessec(['validate', '--strict', '-f', path]);
    expect(code, stdout).toBe(0);
  });

  it('is ready after one run, and unchanged by a second', async () => {
    const { out } = runFolder();
    const { code, stderr } = await qubessec(['run', '-f', path, '--out', out]);
    expect(code, stderr).toBe(0);

    const before = snapshot(out);
    await qubessec(['run', '-f', path, '--out', out]);
    expect(snapshot(out)).toEqual(before);
  });
});

it("npm start seals a value and shows it in a Pod's folder, on a second run too, with no Secret", () => {
  const cwd = scratchFolder();
  builtCommand();
  symlinkSync(join(ROOT, 'examples'), join(cwd, 'examples'));
  for (let run = 0; run < 2; run++) {
    const printed = execFileSync(process.execPath, [join(ROOT, '.scripts/start.js')], { cwd, encoding: 'utf8' });
    expect(printed).toMatch(/Both sides hold the same shared secret[^]*db\/password\nopen-sesame\n$/);
  }
  const holdsValue = (path) => readFileSync(join(cwd, 'out', path)).includes('open-sesame');
  expect(Object.keys(snapshot(join(cwd, 'out'))).filter(holdsValue)).toEqual(['default/pods/shop/db/password']);
}, 60_000);
