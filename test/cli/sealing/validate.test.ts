import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { ROOT } from '../../support/built-command.ts';
import { qubessec } from '../../support/command.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { applyKey, backUp, PUBLIC } from './keys.ts';
import { ok } from '../keys/shell.ts';

inScratchFolder();
beforeEach(() => applyKey());

const EXAMPLE = join(ROOT, 'examples/sealed-secret');
const sealFor = (account) =>
  ok(`seal -k ${PUBLIC} --name db --from-literal a=1 --service-account ${account} --out db.yaml`);
const validate = (...files) => qubessec(['validate', '--strict', '-f', 'db.yaml', EXAMPLE, ...files]);
const edit = (change) => writeFileSync('db.yaml', change(readFileSync('db.yaml', 'utf8')));

test('a repository passes without the private key, with a notice', async () => {
  await sealFor('shop');
  expect(await validate()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('1 sealed secret were not opened'),
  });
});

test("a Pod's account and a cut value are still checked", async () => {
  await sealFor('other');
  expect((await validate()).stdout).toMatch(/error: Pod "shop": .*"other"/);
  edit((text) => text.replace(/( a: .{50}).*/, '$1'));
  expect((await validate()).stdout).toContain('value "a" cannot be read');
});

test("with the key's Secret the values are opened, and a revision that it lacks is missed", async () => {
  backUp('earlier.yaml');
  await applyKey({ revision: 2 });
  backUp('backup.yaml');
  await sealFor('shop');
  expect((await validate('earlier.yaml')).stdout).toContain('does not hold it');
  edit((text) => text.replace(' a: ', ' b: '));
  expect((await validate('backup.yaml')).stdout).toContain('value "b" cannot be opened');
});
