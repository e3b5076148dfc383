import { readFileSync } from 'node:fs';
import { hkdf } from '@noble/hashes/hkdf.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import { expect, test } from 'vitest';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, modeOf, ok, refusal, SAVED_AS } from './shell.ts';

inScratchFolder();

const SECRET = Buffer.from(`fffe000a${'5c'.repeat(26)}0d0a`, 'hex');
const USUAL_KEY = Buffer.from(hkdf(sha256, SECRET, undefined, undefined, 32));

test('gives the first test case of RFC 5869', async () => {
  const flags = '--input-encoding hex -l 42 --salt 000102030405060708090a0b0c --info F0F1F2F3F4F5F6F7F8F9';

  expect((await json(`derive ${flags}`, { stdin: '0b'.repeat(22) })).key).toBe(
    '3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865',
  );
});

test('keeps every byte of a raw secret that starts like UTF-16 and ends like a line', async () => {
  await ok('derive --out key', { stdin: SECRET });

  expect(readFileSync('key')).toEqual(USUAL_KEY);
  expect(modeOf('key')).toBe(0o600);
});

test('takes another hash and length', async () => {
  const { bytes } = await ok('derive -a hkdf_sha512 -l 100', { stdin: SECRET });
  expect(bytes).toEqual(Buffer.from(hkdf(sha512, SECRET, undefined, undefined, 100)));
});

test.each(Object.entries(SAVED_AS))('reads a secret in hex or base64 saved with %s', async (_, save) => {
  for (const encoding of ['hex', 'base64']) {
    expect((await ok('derive', { stdin: save(`${SECRET.toString(encoding)}\n`) })).bytes).toEqual(USUAL_KEY);
  }
});

test.each([
  [1, 'derive', Buffer.concat([SECRET, Buffer.from('\n')]), 'Its 33 bytes are not a shared secret'],
  [1, 'derive', '', 'It is empty'],
  [1, 'derive', '0b'.repeat(16), 'text that spells a shorter one'],
  [1, 'derive --input-encoding hex', '\n', 'It is empty'],
  [1, 'derive --input-encoding hex', 'no digits', 'It is not hex'],
  [2, 'derive -l 8', SECRET, '--length must be from 16 to 8160 for HKDF-SHA256'],
  [2, 'derive -l 8161', SECRET, '--length must be from 16 to 8160'],
  [2, 'derive -l 32.5', SECRET, 'Give a whole number'],
  [2, 'derive --info orders', SECRET, 'Give two hex digits for each byte'],
  [2, 'derive -a ML-KEM-768', SECRET, 'Use one of HKDF-SHA256'],
])('exits with %i for %s and input %j', async (code, line, stdin, message) => {
  expect(await refusal(code, line, { stdin })).toContain(message);
});
