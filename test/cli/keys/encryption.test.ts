import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  lstatSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { Readable } from 'node:stream';
import { Encrypter, Stanza } from 'age-encryption';
import * as HPKE from 'hpke';
import { beforeEach, describe, expect, test } from 'vitest';
import { MAX_RECIPIENTS } from '../../../cli/keys/age/file.ts';
import { MAX_ARMORED_BYTES, MAX_HEADER_BYTES } from '../../../cli/keys/age/framing.ts';
import { algorithmsOf } from '../../../shared/crypto/algorithms.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { flipBit, json, modeOf, ok, refusal, run, SAVED_AS } from './shell.ts';

inScratchFolder();

const CHUNK = 64 * 1024;
const PLAINTEXT = randomBytes(2 * CHUNK + 100);
const holds = (path, bytes) => readFileSync(path).equals(bytes);

beforeEach(async () => {
  writeFileSync('plain', PLAINTEXT);
  await ok('keygen --out key');
  await ok('encrypt plain -k key.pub --out sealed');
});

describe.each(['age', 'hpke'])('--format %s', (format) => {
  test.each(algorithmsOf('kem'))('a file comes back with $name, for its owner alone', async ({ name }) => {
    await ok(`keygen -a ${name} --out mine`);
    const report = await json(`encrypt plain -k mine.pub --format ${format} --out file`);
    await ok(`decrypt file -k key -k mine --format ${format} --out back`);

    expect(report).toMatchObject({ bytes: readFileSync('file').length, recipients: [{ algorithm: name }] });
    expect(holds('back', PLAINTEXT)).toBe(true);
    expect(modeOf('back')).toBe(0o600);
  });
});

test.each([0, 1, CHUNK - 1, CHUNK, CHUNK + 1, MAX_HEADER_BYTES + CHUNK])('%i bytes go through pipes', async (size) => {
  const plaintext = randomBytes(size);
  const { bytes } = await ok('encrypt -k key.pub', { stdin: plaintext });
  const inPieces = Readable.from(
    Array.from({ length: bytes.length / 999 + 1 }, (_, n) => bytes.subarray(n * 999, n * 999 + 999)),
  );

  expect((await ok('decrypt -k key', { stdin: inPieces })).bytes.equals(plaintext)).toBe(true);
});

test('each of several recipients can decrypt, and inspect lists them', async () => {
  await ok('keygen -a ML-KEM-1024 --out spare');
  await ok('encrypt plain -k key.pub -k spare.pub --out both');

  for (const key of ['key', 'spare']) expect((await ok(`decrypt both -k ${key}`)).bytes.equals(PLAINTEXT)).toBe(true);
  expect(await json('inspect both')).toEqual([
    { type: 'encrypted file', format: 'age', armored: false, recipients: ['X-Wing', 'ML-KEM-1024'] },
  ]);
});

test.each(Object.entries(SAVED_AS))('an armored file survives %s', async (_, save) => {
  const { stdout } = await ok('encrypt -k key.pub --armor', { stdin: 'hello', terminal: ['stdout'] });
  expect((await ok('decrypt -k key', { stdin: save(stdout) })).stdout).toBe('hello');
});

describe('a file that does not decrypt leaves nothing behind and replaces nothing', () => {
  const rewrite = (change) => writeFileSync('sealed', change(readFileSync('sealed', 'latin1')), 'latin1');
  const withRecipients = async (stanzas) => {
    const encrypter = new Encrypter();
    encrypter.addRecipient({ wrapFileKey: () => stanzas });
    writeFileSync('sealed', await encrypter.encrypt('hello'));
  };
  const stanza = (...args) => new Stanza(args, new Uint8Array(32));

  test.each([
    ['its last byte is changed', () => flipBit('sealed', -1), 'the content was changed or cut short'],
    ['its last chunk is missing', () => rewrite((text) => text.slice(0, -116)), 'the content was changed or cut short'],
    ['bytes follow its end', () => appendFileSync('sealed', '\n'), 'the content was changed or cut short'],
    ['it ends inside the header', () => truncateSync('sealed', 500), 'its header is cut short'],
    ['a stanza was added', () => rewrite((text) => text.replace('\n->', '\n-> x\n\n->')), 'its header was changed'],
    ['its stanza is too short', () => withRecipients([stanza('mlkem768x25519', 'AAAA')]), 'its header was changed'],
    ['it has CRLF', () => rewrite((text) => text.replaceAll('\n', '\r\n')), 'something that took it for text'],
    ['it is for another key', () => ok('keygen --out key --force'), 'not encrypted to any key that was given (X-Wing)'],
    ['it is for a passphrase', () => withRecipients([stanza('scrypt')]), 'type "scrypt". Use the age program'],
    ['it has too many recipients', () => withRecipients(Array(MAX_RECIPIENTS + 1).fill(stanza('x'))), 'more than 256'],
    ['its header is too long', () => withRecipients([stanza('x'.repeat(MAX_HEADER_BYTES))]), 'is over 1 MiB'],
    ['it is empty', () => truncateSync('sealed'), 'it is empty'],
    ['it is the plaintext', () => writeFileSync('sealed', PLAINTEXT), 'it is not an age file'],
    [
      'its armor has no end',
      () => writeFileSync('sealed', '-----BEGIN AGE ENCRYPTED FILE-----\nAAAA\n'),
      'armor is damaged',
    ],
  ])('%s', async (_, damage, cause) => {
    await damage();
    const files = readdirSync('.');

    expect(await refusal(1, 'decrypt sealed -k key --out back')).toContain(cause);
    expect(await refusal(1, 'decrypt sealed -k key --out plain --force')).toContain(cause);
    expect(readdirSync('.')).toEqual(files);
    expect(holds('plain', PLAINTEXT)).toBe(true);
  });
});

test('an input that fails half way leaves no encrypted file that would pass for whole', async () => {
  async function* failing() {
    yield PLAINTEXT;
    throw new Error('the device is gone');
  }
  const message = await refusal(1, 'encrypt -k key.pub --out file', { stdin: Readable.from(failing()) });

  expect(message).toBe('error: Cannot read standard input: the device is gone.\n');
  expect(readdirSync('.')).toEqual(['key', 'key.pub', 'plain', 'sealed']);
});

test('a file that appears under the name of --out during the work is kept', async () => {
  async function* racing() {
    yield PLAINTEXT;
    writeFileSync('file', 'theirs');
  }
  expect(await refusal(1, 'encrypt -k key.pub --out file', { stdin: Readable.from(racing()) })).toContain('exists');
  expect(readFileSync('file', 'utf8')).toBe('theirs');
});

test('--force can replace the input itself, and writes through a symbolic link', async () => {
  symlinkSync('sealed', 'link');
  await ok('decrypt link -k key --out link --force');

  expect(lstatSync('link').isSymbolicLink()).toBe(true);
  expect(holds('sealed', PLAINTEXT)).toBe(true);
});

test('shows progress on a terminal only, and clears it', async () => {
  let seconds = 0;
  const now = () => new Date(1000 * seconds++);
  const { stderr } = await run('encrypt plain -k key.pub --out file', { now, terminal: ['stderr'] });

  expect(stderr.split('\r\x1b[K')).toEqual([
    '',
    'Encrypting: 49%, 0.1 of 0.1 MiB, 0.1 MiB/s',
    'Encrypting: 99%, 0.1 of 0.1 MiB, 0.1 MiB/s',
    'Encrypting: 100%, 0.1 of 0.1 MiB, 0.0 MiB/s',
    '',
  ]);
  await ok('encrypt plain -k key.pub --out quiet', { now });
});

test('an HPKE library opens --format hpke, and we refuse it under other associated data', async () => {
  await ok('keygen -a ML-KEM-1024 --format jwk --out jwk');
  const flags = '--format hpke --aead ChaCha20-Poly1305 --info 01';
  const { bytes } = await ok(`encrypt -k jwk.pub ${flags} --aad 02`, { stdin: 'hello' });

  const suite = new HPKE.CipherSuite(HPKE.KEM_ML_KEM_1024, HPKE.KDF_HKDF_SHA384, HPKE.AEAD_ChaCha20Poly1305);
  const key = await suite.DeserializePrivateKey(Buffer.from(JSON.parse(readFileSync('jwk')).priv, 'base64url'), true);
  const context = { info: Uint8Array.of(1), aad: Uint8Array.of(2) };
  const opened = await suite.Open(key, bytes.subarray(0, 1568), bytes.subarray(1568), context);
  expect(Buffer.from(opened).toString()).toBe('hello');
  expect(await refusal(1, `decrypt -k jwk ${flags} --aad 03`, { stdin: bytes })).toContain('cannot be decrypted');
});

test.each([
  [2, 'encrypt plain -k key.pub', { terminal: ['stdout'] }, 'The result is binary'],
  [2, 'encrypt -k key.pub --out file', { terminal: ['stdin'] }, 'Name the file to read, or pipe it in'],
  [2, 'encrypt plain -k key.pub -o json', {}, 'Name a file with --out'],
  [2, 'encrypt plain -k key.pub --aad 00', {}, 'An age file has no --aad'],
  [2, 'encrypt plain -k key.pub -k key.pub --format hpke', {}, 'An HPKE message has one recipient'],
  [2, 'encrypt plain -k key.pub --format hpke --armor', {}, 'Only an age file has armor'],
  [1, 'encrypt -k key.pub --armor', { stdin: Buffer.alloc(MAX_ARMORED_BYTES + 1) }, 'Leave out --armor'],
  [1, 'encrypt plain -k signing.pub', {}, 'ML-DSA-44, which signs'],
  [1, 'decrypt sealed -k signing', {}, 'ML-DSA-44, which signs'],
  [1, 'decrypt sealed -k key.pub', {}, 'the private key is needed'],
  [1, 'decrypt sealed -k key --out plain', {}, '"plain" exists'],
])('exits with %i for %s', async (code, line, options, message) => {
  await ok('keygen -a ML-DSA-44 --out signing');
  expect(await refusal(code, line, options)).toContain(message);
});
