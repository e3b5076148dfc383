import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { evidenceIn } from './evidence.ts';
import { searchForLeaks } from './search.ts';

const LEAK = [{ value: 'planted', sort: 'logs', source: 'a Pod' }];

async function leaksOf(bytes, text, publicValues) {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-planted-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  evidenceIn(folder).private('planted', bytes, publicValues);
  evidenceIn(folder).shown('logs', 'a Pod', `before ${text} after`);
  return (await searchForLeaks(folder)).leaks;
}

function pemKeyPair(algorithm) {
  const { privateKey, publicKey } = generateKeyPairSync(algorithm);
  return {
    privatePem: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    publicPem: publicKey.export({ type: 'spki', format: 'pem' }),
  };
}

const behind = (count, key) => Buffer.concat([randomBytes(count), key]).toString('base64');

test.each([
  ['hex', (key) => key.toString('hex')],
  ['hex in capitals', (key) => key.toString('hex').toUpperCase()],
  ['a printed Buffer', (key) => inspect(key)],
  ['base64', (key) => key.toString('base64')],
  ['base64url', (key) => key.toString('base64url')],
  ['base64, one byte into a longer value', (key) => behind(1, key)],
  ['base64, two bytes into a longer value', (key) => behind(2, key)],
  ['folded base64 inside JSON', (key) => JSON.stringify(key.toString('base64').replace(/.{8}/g, '$&\n'))],
  ['the hex of its second half alone', (key) => key.subarray(16).toString('hex')],
])('a key is found as %s', async (_, spell) => {
  const key = randomBytes(32);
  expect(await leaksOf(key, spell(key))).toEqual(LEAK);
});

test.each([
  ['PEM', (pem) => pem],
  ["its Secret's base64", (pem) => Buffer.from(pem).toString('base64')],
])('a private key is found as %s', async (_, spell) => {
  const { privatePem, publicPem } = pemKeyPair('ed25519');
  expect(await leaksOf(privatePem, spell(privatePem), [publicPem])).toEqual(LEAK);
});

test("the webhook's secret path is found as it is", async () => {
  const path = randomBytes(16).toString('hex');
  expect(await leaksOf(path, `POST /mutate/${path}`)).toEqual(LEAK);
});

test('a public key is no leak, though an SLH-DSA private key contains it', async () => {
  const { privatePem, publicPem } = pemKeyPair('slh-dsa-sha2-128f');
  expect(await leaksOf(privatePem, publicPem)).toEqual(LEAK);
  expect(await leaksOf(privatePem, publicPem, [publicPem])).toEqual([]);
});

test('zeros are no leak, though a signature is padded with them', async () => {
  const signature = Buffer.concat([randomBytes(32), Buffer.alloc(32), randomBytes(4)]);
  expect(await leaksOf(signature, '00'.repeat(1088))).toEqual([]);
  expect(await leaksOf(signature, signature.toString('hex'))).toEqual(LEAK);
});

test('another key is no leak', async () => {
  expect(await leaksOf(randomBytes(32), randomBytes(4096).toString('base64'))).toEqual([]);
});
