import { chmodSync, lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { beforeEach, expect, test } from 'vitest';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { modeOf, refusal, run } from '../keys/shell.ts';
import { applyKey, PUBLIC, sealTo, valuesIn, withoutValues } from './keys.ts';

inScratchFolder();

let before;
beforeEach(async () => {
  await applyKey();
  await sealTo('db.yaml', '--name db --from-literal user=app --from-literal password=old');
  before = `# The database\n${readFileSync('db.yaml', 'utf8').trimEnd()}   # rotate yearly\n`;
  writeFileSync('db.yaml', before);
});

const merge = (flags, path = 'db.yaml') => `seal --merge-into ${path} -k ${PUBLIC} ${flags}`;
const current = () => readFileSync('db.yaml', 'utf8');

test('changes one value and adds another, and leaves every other line alone', async () => {
  const { stderr } = await run(merge('--from-literal password=new --from-literal host=pg'));

  expect(stderr).toBe('Changed "password" in shop/db.\nAdded "host" in shop/db.\n');
  expect(await valuesIn('db.yaml')).toEqual([{ user: 'app', password: 'new', host: 'pg' }]);
  expect(withoutValues(current())).toBe(`${withoutValues(before)}    host: SEALED\n`);
  expect(current().split('    password')[0]).toBe(before.split('    password')[0]);
});

test('writes through a link, keeps the mode, and leaves no other file', async () => {
  chmodSync('db.yaml', 0o640);
  symlinkSync('db.yaml', 'link.yaml');
  await run(merge('--from-literal user=web', 'link.yaml'));

  expect(await valuesIn('db.yaml')).toMatchObject([{ user: 'web' }]);
  expect([lstatSync('link.yaml').isSymbolicLink(), modeOf('db.yaml')]).toEqual([true, 0o640]);
  expect(readdirSync('.').sort()).toEqual(['db.yaml', 'link.yaml', 'out']);
});

test('finds the sealed secret that a manifest or --name names among several', async () => {
  await sealTo('api.yaml', '--name api --from-literal token=old');
  writeFileSync('db.yaml', `${before}---\n${readFileSync('api.yaml', 'utf8')}`);

  expect(await refusal(2, merge('--from-literal a=1'))).toContain('holds shop/db, shop/api. Choose one with --name');
  await run(merge('--name db --from-literal user=web'));
  await run(merge('-f -'), {
    stdin: 'apiVersion: v1\nkind: Secret\nmetadata: { name: api }\nstringData: { token: new }',
  });
  expect(await valuesIn('db.yaml')).toEqual([{ user: 'web', password: 'old' }, { token: 'new' }]);
});

test.each([
  ['-n bank', 1, 'holds shop/db, and not bank'],
  ['--name api', 1, 'holds shop/db, and not api'],
  ['--service-account api', 2, 'is sealed for no service accounts'],
  ['--type kubernetes.io/tls', 2, 'cannot change'],
  ['--key-ref keys/other', 1, 'is sealed for qkkp/keys/sealing, and the given key is qkkp/keys/other'],
  ['--from-file big=-', 1, `holds ${2 ** 20 + 1} bytes`],
])('refuses %s, and changes nothing', async (flags, code, cause) => {
  const stdin = Buffer.alloc(2 ** 20 - 'appold'.length);
  expect(await refusal(code, merge(`--from-literal a=1 ${flags}`), { stdin })).toContain(cause);
  expect(current()).toBe(before);
});

test('does not guess the namespace of a file that names none', async () => {
  writeFileSync('db.yaml', before.replace('  namespace: shop\n', ''));
  expect(await refusal(2, merge('--from-literal user=web'))).toContain('names no namespace');
  await run(merge('--from-literal user=web -n shop'));
  expect(await valuesIn('db.yaml -n shop')).toEqual([{ user: 'web', password: 'old' }]);
});

test('keeps an edit that was made while it waited for its input', async () => {
  function* slowly() {
    writeFileSync('db.yaml', `${before}# edited\n`);
    yield Buffer.from('new');
  }
  const message = await refusal(1, merge('--from-file password=-'), { stdin: Readable.from(slowly()) });
  expect(message).toContain('it has changed meanwhile');
  expect(current()).toBe(`${before}# edited\n`);
});
