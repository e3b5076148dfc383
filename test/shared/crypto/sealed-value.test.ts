import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { open } from '../../../shared/crypto/hpke.ts';
import { recipientOf } from '../../../shared/crypto/recipient.ts';
import { openSealedValues, recipientOfSealed, sealValue } from '../../../shared/crypto/sealed-value.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';

const fixture = (path) => readFileSync(join(import.meta.dirname, '../../fixtures', path));
// Users keep values like these in Git: add to them, but never write them again.
const FROZEN = JSON.parse(fixture('sealed-values/values.json'));

const key = await readPrivateKey(fixture('encrypted-files/ML-KEM-768.key'));
const otherKey = await readPrivateKey(fixture('encrypted-files/ML-KEM-512.key'));
const SCOPE = { namespace: 'shop', name: 'db' };
const sealed = (entry, text = 'hunter2', scope = SCOPE, { publicKey } = key) =>
  sealValue(publicKey, scope, entry, Buffer.from(text));

test.each(FROZEN)('a frozen value for $key and accounts $serviceAccounts still opens', async (row) => {
  const privateKey = await readPrivateKey(fixture(row.key));
  const { opened, failures } = await openSealedValues([privateKey], row, [[row.entry, row.value]]);
  expect(failures).toEqual([]);
  expect(Buffer.from(opened.get(row.entry)).toString()).toBe(row.plaintext);
});

test('a value is the recipient and an HPKE message, whose info has the scope with sorted accounts', async () => {
  const value = Buffer.from(await sealed('pw', 'hunter2', { ...SCOPE, serviceAccounts: ['b', 'a-1'] }), 'base64');
  const digest = createHash('sha256').update('\x00\x04shop\x00\x02db\x00\x02pw\x00\x05a-1,b').digest();
  const info = Buffer.concat([Buffer.from('qubessec.io/v1 sealed secret'), digest]);
  expect(value.subarray(0, 32)).toEqual(createHash('sha256').update(key.publicKey.raw).digest());
  expect(Buffer.from(await open(key, value.subarray(32), { aead: 'AES-256-GCM', info })).toString()).toBe('hunter2');
});

// Few letters, so that many pairs of places differ only in where one part ends and the next begins.
const word = fc.stringMatching(/^[ab]{1,2}$/);
const place = fc.record({
  namespace: word,
  name: word,
  entry: word,
  serviceAccounts: fc.option(fc.uniqueArray(word, { minLength: 1, maxLength: 2 }), { nil: undefined }),
});

test('any bytes open where they were sealed for, and nowhere else', async () => {
  const identity = ({ namespace, name, entry, serviceAccounts }) =>
    JSON.stringify([namespace, name, entry, serviceAccounts?.toSorted()]);
  const changedParts = fc.subarray(['namespace', 'name', 'entry', 'serviceAccounts']);
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 200 }), place, place, changedParts, async (bytes, here, far, parts) => {
      const there = { ...here, ...Object.fromEntries(parts.map((part) => [part, far[part]])) };
      const value = await sealValue(key.publicKey, here, here.entry, bytes);
      const { opened, failures } = await openSealedValues([otherKey, key], there, [[there.entry, value]]);
      if (identity(here) === identity(there)) expect(Uint8Array.from(opened.get(here.entry))).toEqual(bytes);
      else expect([opened.size, failures[0].cause]).toEqual([0, 'undecryptable']);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('a value with any byte changed, or cut at the end, is damaged and does not wait for another key', async () => {
  const whole = Buffer.from(await sealed('pw'), 'base64');
  const position = fc.oneof(fc.nat(31), fc.nat(whole.length - 1));
  await fc.assert(
    fc.asyncProperty(position, fc.integer({ min: 1, max: 255 }), fc.boolean(), async (at, mask, cuts) => {
      const damaged = cuts ? whole.subarray(0, at) : whole.map((byte, index) => (index === at ? byte ^ mask : byte));
      const { opened, failures } = await openSealedValues([key], SCOPE, [['pw', damaged.toString('base64')]]);
      expect(opened.size).toBe(0);
      expect(failures[0].cause).toMatch(/malformed|undecryptable/);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('failures are grouped by cause, name their entries, and quote no value', async () => {
  const { opened, failures } = await openSealedValues([key], SCOPE, [
    ['good', await sealed('good')],
    ['renamed', await sealed('before')],
    ['copied', await sealed('copied', 'x', { ...SCOPE, name: 'other' })],
    ['plain', 'hunter2'],
    ['foreign', await sealed('foreign', 'x', SCOPE, otherKey)],
  ]);
  expect([...opened.keys()]).toEqual(['good']);
  expect(failures.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^values "renamed", "copied" cannot be opened, though the others can. .* renamed/),
    'value "plain" cannot be read: it was cut, edited or never sealed. Seal again with "qubessec seal".',
    `value "foreign" was sealed for the key with fingerprint "${recipientOf(otherKey).slice(0, 10)}"`,
  ]);
});

test('the recipient can be read without a key, also from a value that is folded over several lines', async () => {
  expect(recipientOfSealed((await sealed('pw')).replace(/.{76}/g, '$&\n'))).toBe(recipientOf(key));
  expect(recipientOfSealed('aHVudGVyMg==')).toBeUndefined();
});
