import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { qubessec } from '../support/command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';
import { ok, refusal } from './keys/shell.ts';

inScratchFolder();

const keyAs = async (format) => (await qubessec(['keygen', '--format', format, '--out', '-'])).bytes;
const pem = (await keyAs('pem')).toString();
const KEYS = {
  PEM: pem,
  'base64 of PEM': btoa(pem),
  'base64 of DER': (await keyAs('der')).toString('base64'),
  JWK: (await keyAs('jwk')).toString(),
  'an age identity': (await keyAs('age')).toString().trim(),
  hex: randomBytes(32).toString('hex'),
  base64: randomBytes(16).toString('base64'),
};

function expectHidden(key, { stdout, stderr }, what) {
  const pieces = key.replace(/-----.*-----|AGE-SECRET-KEY/g, '').match(/[\w+/]{12}/g) ?? [key];
  expect(
    pieces.filter((piece) => (stdout + stderr).includes(piece)),
    what,
  ).toEqual([]);
}

test.each(Object.entries(KEYS))('%s is not repeated, whichever command it is given to', async (_form, key) => {
  writeFileSync('m', 'message');
  const names = createProgram({}).commands.map((command) => command.name());
  const lines = [
    [key],
    ...names.map((name) => [name, '-n', key]),
    ...['inspect', 'convert', 'derive', 'hash'].map((name) => [name, key]),
    ...['sign', 'encrypt', 'decrypt', 'decapsulate'].map((name) => [name, 'm', '-k', key]),
    ['sign', 'm', `--key=${key}`],
    ['sign', 'm', `-k${key}`],
    ['sign', 'm', '-k', ...key.split(/\s+/)],
    ['validate', '-f', key],
    ['seal', '--name', 'a', '--from-literal', 'a=1', '-k', key],
    ['inspect', 'qkkp/a', '--kubeconfig', key],
  ];
  for (const args of lines) expectHidden(key, await qubessec(args, { env: { HOME: '.' } }), args[0]);
});

test('a file that is named by a digest can be read, and a long path is still shown', async () => {
  writeFileSync(KEYS.hex, 'message');
  expect((await ok(`hash ${KEYS.hex}`)).stdout).toContain(KEYS.hex);
  const path = 'Users/Ada/projects/shop/secrets/absent';
  expect(await refusal(1, `inspect ${path}`)).toContain(path);
});

test('an age recipient can be given as it is', async () => {
  await ok('keygen --format age --out identity');
  const { bytes } = await ok(`encrypt -k ${readFileSync('identity.pub', 'utf8').trim()}`, { stdin: 'hello' });
  expect((await ok('decrypt -k identity', { stdin: bytes })).stdout).toBe('hello');
});
