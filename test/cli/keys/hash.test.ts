import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { sha3_256, sha3_384, sha3_512, shake128, shake256 } from '@noble/hashes/sha3.js';
import { expect, test } from 'vitest';
import { qubessec } from '../../support/command.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, refusal } from './shell.ts';

inScratchFolder();

const CONTENT = Buffer.alloc(200_000, 'several chunks');

test.each([
  ['SHA-256', sha256],
  ['sha384', sha384],
  ['SHA512', sha512],
  ['sha3-256', sha3_256],
  ['SHA3_384', sha3_384],
  ['sha3-512', sha3_512],
  ['shake128', (bytes) => shake128(bytes, { dkLen: 32 })],
  ['SHAKE256', (bytes) => shake256(bytes, { dkLen: 64 })],
  ['shake256 -l 5', (bytes) => shake256(bytes, { dkLen: 5 })],
])('-a %s agrees with another implementation', async (flags, digestOf) => {
  writeFileSync('file', CONTENT);
  const digest = Buffer.from(digestOf(CONTENT)).toString('hex');

  expect(await json(`hash file - -a ${flags}`, { stdin: CONTENT })).toMatchObject([
    { file: 'file', digest },
    { file: '-', digest },
  ]);
});

test.runIf(process.platform === 'linux')('prints what sha256sum prints, for awkward names too', async () => {
  const names = ['plain', 'two words', 'back\\slash', 'two\nlines'];
  for (const name of names) writeFileSync(name, name);

  expect((await qubessec(['hash', ...names])).stdout).toBe(execFileSync('sha256sum', names).toString());
});

test.each([
  [2, 'hash -a md5', 'Use one of sha256'],
  [2, 'hash -l 16', 'The length of sha256 is fixed'],
  [2, 'hash -a shake128 -l 0', '--length must be from 1'],
  [1, 'hash folder', 'Cannot read "folder": it is a folder'],
])('exits with %i for %s', async (code, line, message) => {
  mkdirSync('folder');
  expect(await refusal(code, line)).toContain(message);
});
