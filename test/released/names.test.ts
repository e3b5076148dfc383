import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { capture } from '../cluster/harness/processes.ts';
import { ROOT, builtCommand } from '../support/built-command.ts';
import { qubessec } from '../support/command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';
import { lost } from './fields.ts';
import { publicNames } from './names.ts';
import { RELEASES, builtRelease, namesFile, namesOf } from './releases.ts';

inScratchFolder();

/** Removed on purpose: `kubectl delete quantum --all` deleted every policy of the cluster. */
const WITHDRAWN = ['kind QuantumPolicy is called quantum'];

let today;

describe.each(RELEASES)('release $version', (release) => {
  const file = namesFile(release);

  // The list is committed, so that other runs need neither the history nor a build of the release.
  if (!existsSync(file) && process.env.CI !== 'true') {
    test('has its public names recorded from its own build', { timeout: 600_000 }, async () => {
      const root = await builtRelease(release);
      const run = (args) => capture(process.execPath, [join(root, 'dist/qubessec.js'), ...args], { cwd: '.' });
      const names = await publicNames(root, run);
      expect(names).toContain('exit code 0 from run -f ready.json --out out');
      writeFileSync(file, `${names.join('\n')}\n`);
    });
  }

  test('has no public name that is gone', async () => {
    builtCommand();
    today ??= await publicNames(ROOT, qubessec);
    expect(lost(namesOf(release), today), 'Users of that release depend on these. Put them back.').toEqual(WITHDRAWN);
  });
});
