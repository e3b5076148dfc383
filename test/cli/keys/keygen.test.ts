import { createPrivateKey, createPublicKey } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, modeOf, ok, refusal } from './shell.ts';

inScratchFolder();

test('makes an X-Wing pair by default, with a private file that only its owner can read', async () => {
  const made = await json('keygen --out key');

  expect(made).toMatchObject({ algorithm: 'X-Wing', privateKeyFile: 'key', publicKeyFile: 'key.pub' });
  expect(readdirSync('.')).toEqual(['key', 'key.pub']);
  expect(modeOf('key')).toBe(0o600);
  expect(await json('inspect key.pub')).toMatchObject([{ type: 'public key', fingerprint: made.fingerprint }]);
  expect(await json('inspect key')).toMatchObject([{ type: 'private key', fingerprint: made.fingerprint }]);
});

test.each([
  ['kyber_768', 'ml-kem-768'],
  ['ML-DSA-65', 'ml-dsa-65'],
  ['slh-dsa-sha2-128f', 'slh-dsa-sha2-128f'],
])('OpenSSL reads a pair made with -a %s', async (name, type) => {
  await ok(`keygen -a ${name} --out private.pem --public-out public.pem`);

  const key = createPrivateKey(readFileSync('private.pem'));
  expect(key.asymmetricKeyType).toBe(type);
  expect(createPublicKey(key).export({ type: 'spki', format: 'pem' })).toBe(readFileSync('public.pem', 'utf8'));
});

test('prints the private key alone for --out -, and both keys in JSON', async () => {
  expect((await ok('keygen --out -')).stdout).toMatch(
    /^-----BEGIN PRIVATE KEY-----\n[^-]+-----END PRIVATE KEY-----\n$/,
  );

  const { privateKey, publicKey } = await json('keygen --out -');
  expect((await ok('convert --public', { stdin: privateKey })).stdout).toBe(publicKey);
  expect(readdirSync('.')).toEqual([]);
});

test.each(['key', 'key.pub'])('writes nothing when %s exists', async (existing) => {
  writeFileSync(existing, 'precious');

  expect(await refusal(1, 'keygen --out key')).toContain(`"${existing}" exists. Choose another name, or add --force`);
  expect(readdirSync('.')).toEqual([existing]);
  expect(readFileSync(existing, 'utf8')).toBe('precious');
});

test('--force replaces a file that others could read with one that they cannot', async () => {
  writeFileSync('key', 'old', { mode: 0o644 });
  await ok('keygen --out key --force');

  expect(readFileSync('key', 'utf8')).toContain('PRIVATE KEY');
  expect(modeOf('key')).toBe(0o600);
});

test('keeps the old private key when --force cannot write the public one', async () => {
  writeFileSync('key', 'precious');

  const message = await refusal(1, 'keygen --out key --public-out missing/key.pub --force');
  expect(message).toBe('error: Cannot write "missing/key.pub": no such file or directory.\n');
  expect(readdirSync('.')).toEqual(['key']);
  expect(readFileSync('key', 'utf8')).toBe('precious');
});

test.each([
  [2, '-a ML-KEM-786 --out key', 'Did you mean ML-KEM-768?'],
  [2, '-a HKDF-SHA256 --out key', 'Use one of ML-KEM-512'],
  [2, '-o key.pem', 'A file to write is named with --out'],
  [2, '--out key --public-out ./key', 'Two results cannot go to the same place'],
  [1, '--out folder', '"folder": it is a folder'],
  [1, '-a ML-KEM-768 --format age --out key', 'age has keys only for X-Wing'],
])('exits with %i for keygen %s', async (code, flags, message) => {
  mkdirSync('folder');

  expect(await refusal(code, `keygen ${flags}`)).toContain(message);
  expect(readdirSync('.')).toEqual(['folder']);
});

test('does not write the public key over the private one through a link', async () => {
  mkdirSync('keys');
  symlinkSync('keys', 'alias');

  expect(await refusal(2, 'keygen --out keys/pair --public-out alias/pair --force')).toContain('the same place');
  expect(readdirSync('keys')).toEqual([]);
});

test.each([
  ['--use-case backup-archive', 'MLKEM1024-P384'],
  ['--security-level 1 --mode pq-only', 'ML-KEM-512'],
  ['--type signature', 'MLDSA65-Ed25519'],
  ['--type signature --use-case session-token', 'ML-DSA-65'],
])('%s picks %s, as for a resource', async (flags, algorithm) => {
  expect(await json(`keygen --out key ${flags}`)).toMatchObject({ algorithm });
  expect(await refusal(2, `keygen --out other -a X-Wing ${flags}`)).toContain('cannot be used with');
});
