import { createPrivateKey, decapsulate } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { algorithmsOf } from '../../../shared/crypto/algorithms.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, modeOf, ok, refusal, SAVED_AS } from './shell.ts';

inScratchFolder();

test.each(algorithmsOf('kem'))('both sides reach the same secret with $name', async ({ name, ciphertextLength }) => {
  await ok(`keygen -a ${name} --out key`);
  const sent = await json('encapsulate -k key.pub --ciphertext ciphertext --out sent');
  const received = await json('decapsulate ciphertext -k key --out received');

  expect(readFileSync('ciphertext')).toHaveLength(ciphertextLength);
  expect(readFileSync('received')).toEqual(readFileSync('sent'));
  expect(received).toMatchObject({ fingerprint: sent.fingerprint, recipient: sent.recipient });
  expect([modeOf('sent'), modeOf('received')]).toEqual([0o600, 0o600]);
  expect(sent).not.toHaveProperty('sharedSecret');
});

test('OpenSSL decapsulates what -o json prints', async () => {
  await ok('keygen -a ML-KEM-768 --out key');
  const { ciphertext, sharedSecret } = await json('encapsulate -k key.pub');

  const secret = decapsulate(createPrivateKey(readFileSync('key')), Buffer.from(ciphertext, 'hex'));
  expect(secret.toString('hex')).toBe(sharedSecret);
});

test.each(Object.entries(SAVED_AS))('reads a ciphertext in hex or base64 saved with %s', async (_, save) => {
  await ok('keygen --out key');
  for (const encoding of ['hex', 'base64']) {
    const { ciphertext, sharedSecret } = await json(`encapsulate -k key.pub --encoding ${encoding}`);
    const stdin = save(ciphertext.replace(/.{60}/g, '$&\n'));

    expect((await ok(`decapsulate -k key --encoding ${encoding}`, { stdin })).stdout).toBe(`${sharedSecret}\n`);
  }
});

test('--recipient turns a wrong key into an error', async () => {
  await ok('keygen --out key');
  await ok('keygen --out other');
  const { recipient } = await json('encapsulate -k key.pub --ciphertext ciphertext');

  await ok(`decapsulate ciphertext -k key --recipient ${recipient.toUpperCase()}`);
  const message = await refusal(1, `decapsulate ciphertext -k other --recipient ${recipient}`);
  expect(message).toContain(`made for ${recipient}, which is not a key in "other"`);
});

test.each([
  [2, 'encapsulate -k key.pub', 'Name a file for the ciphertext with --ciphertext'],
  [2, 'encapsulate -k key.pub --ciphertext -', 'Two results cannot go to the same place'],
  [2, 'encapsulate -k key.pub -k key.pub --ciphertext new', 'This command takes one key'],
  [1, 'encapsulate -k key.pub --ciphertext new --out short', '"short" exists'],
  [1, 'encapsulate -k signing.pub --ciphertext new', 'ML-DSA-44, which signs and cannot encapsulate'],
  [1, 'decapsulate short -k key', 'The ciphertext has 100 bytes, and X-Wing needs 1120'],
  [1, 'decapsulate short -k key.pub', 'This is a public key, and the private key is needed'],
  [1, 'decapsulate absent -k key', 'Cannot read "absent": no such file or directory'],
  [2, 'decapsulate - -k -', 'Only one input can come from standard input'],
])('exits with %i for %s', async (code, line, message) => {
  await ok('keygen --out key');
  await ok('keygen -a ML-DSA-44 --out signing');
  writeFileSync('short', Buffer.alloc(100, 0xab));

  expect(await refusal(code, line)).toContain(message);
  expect(readdirSync('.')).not.toContain('new');
});
