import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { generateX25519Identity } from 'age-encryption';
import { describe, expect, test } from 'vitest';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, modeOf, ok, refusal, SAVED_AS } from './shell.ts';

inScratchFolder();

test.each([
  ['ML-DSA-44', 'der'],
  ['ML-DSA-44', 'jwk'],
  ['ML-DSA-44', 'cose'],
  ['ML-KEM-1024', 'jwk'],
  ['SLH-DSA-SHA2-128f', 'der'],
  ['MLDSA65-ECDSA-P256', 'der'],
  ['X-Wing', 'der'],
  ['X-Wing', 'age'],
])('both halves of an %s pair come back unchanged from %s', async (algorithm, format) => {
  await ok(`keygen -a ${algorithm} --out key`);
  await ok(`convert key --to ${format} --out private`);
  await ok(`convert key --to ${format} --public --out public`);

  expect(modeOf('private')).toBe(0o600);
  expect(await json('inspect private')).toMatchObject([{ format, type: 'private key' }]);
  expect((await ok('convert private')).bytes).toEqual(readFileSync('key'));
  expect((await ok('convert public')).bytes).toEqual(readFileSync('key.pub'));
});

test("takes a key that OpenSSL made, and gives a JWK that Node's own reader takes", async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ml-dsa-65');
  const stdin = privateKey.export({ type: 'pkcs8', format: 'pem' });

  const jwk = JSON.parse((await ok('convert --public --to jwk', { stdin })).stdout);
  expect(jwk).not.toHaveProperty('priv');
  expect(createPublicKey({ key: jwk, format: 'jwk' }).equals(publicKey)).toBe(true);
});

test('shows a binary format as hex on a terminal', async () => {
  await ok('keygen --out key');
  const der = (await ok('convert key.pub --to der')).bytes;

  expect((await ok('convert key.pub --to der', { terminal: ['stdout'] })).stdout).toBe(`${der.toString('hex')}\n`);
});

describe.each(Object.entries(SAVED_AS))('saved with %s', (_, save) => {
  test.each([
    ['PEM', 'pem', (bytes) => `A note about apiVersion: v1\n${bytes}`],
    ['a JWK', 'jwk', String],
    ['an age identity', 'age', (bytes) => `# created: 2030-01-01\n${bytes}`],
    ['base64 of PEM', 'pem', (bytes) => bytes.toString('base64').replace(/.{76}/g, '$&\n')],
    ['hex of DER', 'der', (bytes) => bytes.toString('hex').toUpperCase()],
  ])('%s gives the same key', async (_, format, asText) => {
    await ok('keygen --out key');
    const stdin = save(asText((await ok(`convert key --to ${format}`)).bytes));

    expect((await ok('convert', { stdin })).bytes).toEqual(readFileSync('key'));
  });
});

test.each([
  ['nothing', () => '', 'It is empty'],
  ['prose', () => 'Dear Bob, the key is attached.', 'not a key or a certificate'],
  ['half a PEM file', (pem) => pem.slice(0, 70), 'has no END line'],
  ['half a JWK', () => '{"kty": "AKP", "priv": "c2VjcmV0', 'not valid JSON'],
  ['a JWK in a Markdown fence', () => '```json\n{"kty": "AKP"}\n```', 'with no comment or fence'],
  ['an empty key set', () => '{"keys": []}', 'This set has 0 keys'],
  ['an SSH key', () => 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 bob@example.org', 'classical SSH key'],
  [
    'an Ed25519 key',
    () => generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'classical',
  ],
  ['a classical age key', () => generateX25519Identity(), 'classical X25519 key'],
  ['a mistyped age key', () => 'AGE-SECRET-KEY-PQ-1C2VJCMV0', 'fails its checksum'],
])('says what is wrong with %s, and does not echo it', async (_, make, cause) => {
  await ok('keygen --out key');
  writeFileSync('bad', await make(readFileSync('key', 'utf8')));

  const message = await refusal(1, 'convert bad');
  expect(message).toMatch(/^error: Cannot use "bad"\. .*\n$/);
  expect(message).toContain(cause);
  expect(message).not.toMatch(/c2VjcmV0/i);
});

test('refuses what a key cannot become', async () => {
  await ok('keygen --out key');

  expect(await refusal(1, 'convert key --to cose')).toContain('Only ML-DSA has a registered COSE_Key form');
  expect(await refusal(1, 'convert key.pub --private')).toContain('There is no private key in "key.pub"');
  expect(await refusal(2, 'convert key --private --public')).toContain('cannot be used with');
});
