import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { qubessec } from './support/command.ts';
import { runFolder, snapshot } from './support/offline.ts';

const examples = readdirSync('examples', { recursive: true }).filter((path) => /\.ya?ml$/.test(path));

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
