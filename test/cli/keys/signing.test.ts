import { createPublicKey, verify } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { compactVerify } from 'jose';
import { beforeEach, expect, test } from 'vitest';
import { MAX_JWS_MESSAGE_BYTES } from '../../../cli/keys/signing.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { flipBit, json, ok, refusal, run, SAVED_AS } from './shell.ts';

inScratchFolder();

const MESSAGE = Buffer.from('\uFEFFpay 10\r\n\0');

beforeEach(async () => {
  writeFileSync('message', MESSAGE);
  await ok('keygen -a ML-DSA-44 --out key');
});

test.each(['ML-DSA-87', 'SLH-DSA-SHA2-128f', 'Falcon512', 'MLDSA65-ECDSA-P256'])(
  'a signature by %s is valid for its message and for no other',
  async (algorithm) => {
    const { fingerprint } = await json(`keygen -a ${algorithm} --out key --force`);
    await ok('sign message -k key --out signature');

    const valid = await ok('verify message -k key.pub -s signature');
    expect(valid.stdout).toBe(`Valid: signed by ${algorithm} key ${fingerprint}\n`);
    flipBit('message', 5);
    expect(await run('verify message -k key.pub -s signature')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^Invalid: /),
    });
  },
);

test('OpenSSL verifies the exact bytes of the message, under the signing context', async () => {
  const { bytes } = await ok('sign -k key --signing-context 00ff', { stdin: MESSAGE });

  const key = createPublicKey(readFileSync('key.pub'));
  expect(verify(null, MESSAGE, { key, context: Buffer.from([0, 255]) }, bytes)).toBe(true);
  await ok('verify message -k key.pub -s - --signing-context 00FF', { stdin: bytes });
  expect((await run('verify message -k key.pub -s -', { stdin: bytes })).code).toBe(1);
});

test('a JWS verifies with jose, and here only together with the message that it holds', async () => {
  await ok('sign message -k key --format jws --out jws');

  const { payload } = await compactVerify(readFileSync('jws', 'utf8'), createPublicKey(readFileSync('key.pub')));
  expect(Buffer.from(payload)).toEqual(MESSAGE);
  expect(await json('verify message -k key.pub -s jws')).toMatchObject({ verified: true, current: true });
  expect((await run('verify -k key.pub -s jws', { stdin: 'pay 1000' })).code).toBe(1);
});

test('the largest JWS that can be made can be verified', async () => {
  writeFileSync('message', Buffer.alloc(MAX_JWS_MESSAGE_BYTES));
  await ok('sign message -k key --format jws --out jws');
  await ok('verify message -k key.pub -s jws');

  const stdin = Buffer.alloc(MAX_JWS_MESSAGE_BYTES + 1);
  expect(await refusal(1, 'sign -k key --format jws', { stdin })).toContain('it is over 4 MiB');
});

test.each(Object.entries(SAVED_AS))('reads a signature in hex, base64 or JWS saved with %s', async (_, save) => {
  for (const flag of ['--encoding hex', '--encoding base64', '--format jws']) {
    const { stdout } = await ok(`sign message -k key ${flag}`);
    await ok('verify message -k key.pub -s -', { stdin: save(stdout.replace(/.{76}/g, '$&\n')) });
  }
});

test('tries every key of a JWK set', async () => {
  await ok('keygen -a ML-DSA-65 --out other');
  const jwk = async (file) => JSON.parse((await ok(`convert ${file} --to jwk`)).stdout);
  writeFileSync('jwks.json', JSON.stringify({ keys: [await jwk('other.pub'), await jwk('key.pub')] }));
  await ok('sign message -k key --out signature');

  expect(await json('verify message -k jwks.json -s signature')).toMatchObject({ algorithm: 'ML-DSA-44' });
});

test('a signature of the wrong length is invalid, and the verdict says why', async () => {
  const { code, stdout } = await run('verify message -k key.pub -s - -o json', { stdin: Buffer.alloc(64, 0xab) });

  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toEqual({
    verified: false,
    reason: 'the signature has 64 bytes, and one by an ML-DSA-44 key has 2420',
  });
});

test('a damaged key that still parses makes no signature', async () => {
  await ok('keygen -a SLH-DSA-SHA2-128f --format der --out damaged');
  flipBit('damaged', -64);

  expect(await refusal(1, 'sign message -k damaged')).toContain('SLH-DSA-SHA2-128f');
});

test.each([
  [1, 'sign message -k key.pub', 'the private key is needed'],
  [1, 'sign message -k kem', 'X-Wing, which encapsulates and cannot sign'],
  [1, 'verify message -k kem.pub -s message', 'X-Wing, which encapsulates and cannot sign'],
  [1, `sign message -k key --signing-context ${'00'.repeat(256)}`, 'Shorten it to 255'],
  [2, 'sign message -k key --format jws --signing-context 00', 'A JWS has no context'],
  [2, 'sign message -k key --context 00ff', '--signing-context'],
  [2, 'verify message -k key.pub', "required option '-s, --signature <source>'"],
])('exits with %i for %s', async (code, line, message) => {
  await ok('keygen --out kem');
  expect(await refusal(code, line)).toContain(message);
});
