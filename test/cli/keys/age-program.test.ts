import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { canUse } from '../../support/built-command.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { ok } from './shell.ts';

const PROGRAMS = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec/age/');
const PLAINTEXT = randomBytes(200_000);

const exec = (program, args, input) => execFileSync(join(PROGRAMS, program), args, { input, stdio: 'pipe' });

inScratchFolder();

describe.runIf(canUse('Go, to build the age program', spawnSync('go', ['version']).status === 0))('age 1.3', () => {
  // Distributions still ship an age that has no post-quantum keys.
  beforeAll(() => {
    execFileSync('go', ['build', '-buildvcs=false', '-o', PROGRAMS, '.', 'tool'], {
      cwd: join(import.meta.dirname, 'age-peer'),
    });
  });

  describe.each([[[]], [['--armor']]])('with flags %j', (flags) => {
    test("reads our file with our key, beside a recipient that it doesn't know", async () => {
      await ok('keygen --out key');
      await ok('keygen -a ML-KEM-1024 --out spare');
      await ok('convert key --to age --out identity');
      const { bytes } = await ok(['encrypt -k spare.pub -k key.pub', ...flags].join(' '), { stdin: PLAINTEXT });

      expect(exec('age', ['-d', '-i', 'identity'], bytes).equals(PLAINTEXT)).toBe(true);
    });

    test('writes a file to our recipient that we read', async () => {
      await ok('keygen --out key');
      await ok('convert key.pub --to age --out recipient');
      const stdin = exec('age', ['-R', 'recipient', ...flags], PLAINTEXT);

      expect((await ok('decrypt -k key', { stdin })).bytes.equals(PLAINTEXT)).toBe(true);
    });
  });

  test('makes identity and recipients files that serve as our keys', async () => {
    for (const name of ['first', 'second']) exec('age-keygen', ['-pq', '-o', name]);
    const recipients = ['first', 'second'].map((name) => exec('age-keygen', ['-y', name]));
    writeFileSync('recipients', `# the team\n${recipients.join('')}`);
    await ok('encrypt -k recipients --out file', { stdin: 'hello' });

    expect((await ok('convert first --public --to age')).bytes).toEqual(recipients[0]);
    expect((await ok('decrypt file -k first')).stdout).toBe('hello');
    expect(exec('age', ['-d', '-i', 'second', 'file']).toString()).toBe('hello');
  });

  // Go has no ML-KEM-512.
  test.each([
    ['ML-KEM-768', 'qubessec.io/mlkem768'],
    ['ML-KEM-1024', 'qubessec.io/mlkem1024'],
    ['MLKEM768-P256', 'qubessec.io/mlkem768p256'],
    ['MLKEM1024-P384', 'qubessec.io/mlkem1024p384'],
  ])("we read the documented stanza for %s as Go's HPKE writes it", async (algorithm, type) => {
    await ok(`keygen -a ${algorithm} --out key`);
    await ok('convert key.pub --to jwk --out jwk');
    const stdin = exec('age-peer', [type, JSON.parse(readFileSync('jwk')).pub], 'hello');

    expect((await ok('decrypt -k key', { stdin })).stdout).toBe('hello');
  });
});
