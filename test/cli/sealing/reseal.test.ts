import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { snapshot } from '../../support/offline.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, modeOf, ok, refusal, run } from '../keys/shell.ts';
import { applyKey, backUp, PRIVATE, PUBLIC, sealTo, valuesIn, withoutValues } from './keys.ts';

inScratchFolder();

const read = (path) => readFileSync(path, 'utf8');
const edit = (path, change) => writeFileSync(path, change(read(path)));

beforeEach(async () => {
  mkdirSync('deploy/api', { recursive: true });
  await applyKey();
  backUp('first.yaml');
  await sealTo('deploy/db.yaml', '--name db --from-literal user=app --from-literal password=hunter2');
  edit('deploy/db.yaml', (text) => `# The database\n${text}# The end\n`);
  await applyKey({ revision: 2 });
  await sealTo('deploy/api/token.yaml', '--name api --from-literal token=t');
  writeFileSync('deploy/values.yaml', 'replicas: {{ .Values.replicas }}');
});

describe('unseal', () => {
  test('opens the values of every revision from one backup, after 10 rotations', async () => {
    for (let revision = 3; revision <= 11; revision++) await applyKey({ revision });
    backUp('backup.yaml');
    expect(await valuesIn('deploy -R', 'backup.yaml')).toEqual([{ token: 't' }, { user: 'app', password: 'hunter2' }]);
  });

  test("finds the key's Secret in a backup of its whole namespace, and keeps the result private", async () => {
    edit(
      'first.yaml',
      (text) => `${read(PUBLIC)}\n---\napiVersion: v1\nkind: Secret\nstringData: { a: b }\n---\n${text}`,
    );
    await ok('unseal -f deploy/db.yaml -k first.yaml --entry password --out password');
    expect([read('password'), modeOf('password')]).toEqual(['hunter2', 0o600]);
  });

  test('names the key that a backup lacks, and prints no other value', async () => {
    const { fingerprint } = JSON.parse(read(PUBLIC)).status;
    expect(await refusal(1, 'unseal -R -f deploy -k first.yaml')).toContain(
      `value "token" was sealed for the key with fingerprint "${fingerprint}". Give -k a backup`,
    );
  });

  test('still recovers a value whose neighbour is cut', async () => {
    edit('deploy/db.yaml', (text) => text.replace(/(user: .{100}).*/, '$1'));
    expect(await refusal(1, `unseal -f deploy/db.yaml -k ${PRIVATE}`)).toContain('value "user" cannot be read');
    expect((await ok(`unseal -f deploy/db.yaml -k ${PRIVATE} --entry password`)).stdout).toBe('hunter2');
  });
});

describe('reseal', () => {
  test('moves values to the current revision, keeps the comments, and then has nothing to do', async () => {
    const before = [read('deploy/db.yaml'), read('deploy/api/token.yaml')];
    expect(await json(`reseal -R -f deploy deploy/db.yaml -k ${PRIVATE}`)).toMatchObject([
      { name: 'api', resealed: 0, values: 1 },
      { name: 'db', resealed: 2, values: 2 },
    ]);

    expect(await valuesIn('deploy/db.yaml', `${PRIVATE}/private_key`)).toEqual([{ user: 'app', password: 'hunter2' }]);
    expect(withoutValues(read('deploy/db.yaml'))).toBe(withoutValues(before[0]));
    expect(read('deploy/api/token.yaml')).toBe(before[1]);
    const after = snapshot('deploy');
    await ok(`reseal -R -f deploy -k ${PRIVATE}`);
    expect(snapshot('deploy')).toEqual(after);
  });

  test('changes no file in a dry run, or if one value does not open', async () => {
    await applyKey({ revision: 3 });
    const intact = snapshot('deploy');
    expect((await ok(`reseal -R -f deploy -k ${PRIVATE} --dry-run`)).stdout).toMatch(/db +2\/2/);
    expect(snapshot('deploy')).toEqual(intact);

    edit('deploy/db.yaml', (text) => text.replace('user:', 'login:'));
    const before = snapshot('deploy');
    expect(await refusal(1, `reseal -R -f deploy -k ${PRIVATE}`)).toMatch(
      /db\.yaml:12: .*value "login" cannot be opened/,
    );
    expect(snapshot('deploy')).toEqual(before);
  });

  test('moves files to another key pair, which then opens them', async () => {
    await applyKey({ algorithm: 'ML-KEM-1024' }, 'next');
    await ok(`reseal -R -f deploy -k ${PRIVATE} --to ${PUBLIC.replace('sealing', 'next')}`);
    expect(read('deploy/db.yaml')).toContain('    name: next\n');
    await ok('run -f deploy/db.yaml --out out');
    expect(read('out/shop/secrets/db/password')).toBe('hunter2');
  });

  test('does not choose among the keys of one file, which may belong to other key pairs', async () => {
    await applyKey({}, 'other');
    writeFileSync('both.pem', read('out/keys/secrets/other/private_key') + read(`${PRIVATE}/private_key`));
    const before = snapshot('deploy');
    expect(await refusal(1, 'reseal -f deploy/api -k both.pem')).toContain('There are 2 keys in "both.pem"');
    expect(snapshot('deploy')).toEqual(before);
    await ok(`reseal -f deploy/api -k both.pem --to ${PUBLIC}`);
  });

  test('takes several keys, if it is told which key to seal for', async () => {
    await applyKey({}, 'other');
    const keys = `-k out/keys/secrets/other -k ${PRIVATE}`;
    expect(await refusal(2, `reseal -f deploy/db.yaml ${keys}`)).toContain('name the key to seal for with --to');
    await ok(`reseal -f deploy/db.yaml ${keys} --to ${PUBLIC}`);
    expect(await valuesIn('deploy/db.yaml', `${PRIVATE}/private_key`)).toMatchObject([{ password: 'hunter2' }]);
  });

  test('passes standard input to standard output', async () => {
    writeFileSync('piped.yaml', (await run(`reseal -f - -k ${PRIVATE}`, { stdin: read('deploy/db.yaml') })).stdout);
    expect(await valuesIn('piped.yaml', `${PRIVATE}/private_key`)).toMatchObject([{ password: 'hunter2' }]);
  });
});
