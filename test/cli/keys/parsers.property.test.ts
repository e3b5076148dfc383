import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decryptAge } from '../../../cli/keys/age/file.ts';
import { readKeyFile, writeKeyFile } from '../../../cli/keys/key-file.ts';
import { QUERY } from '../../../cli/keys/sources/material.ts';
import { fromFile } from '../../../cli/keys/sources/source.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';

const SETTINGS = { seed: 8, numRuns: 200 };
const fixture = (name) => readFileSync(join(import.meta.dirname, '../../fixtures/encrypted-files', name));
const key = await readPrivateKey(fixture('X-Wing.key'));

/** The sample with a stretch of it replaced by other bytes. */
function damaged(sample) {
  const edit = fc.tuple(
    fc.nat(sample.length - 1),
    fc.oneof(fc.nat(4), fc.nat(sample.length)),
    fc.uint8Array({ maxLength: 4 }),
  );
  return edit.map(([at, cut, added]) => Buffer.concat([sample.subarray(0, at), added, sample.subarray(at + cut)]));
}

async function outcomeOf(work) {
  try {
    return await work();
  } catch (error) {
    expect(error).toBeInstanceOf(QubessecError);
    return undefined;
  }
}

async function readKeys(bytes) {
  for (const material of await fromFile('input', bytes, QUERY.privateKey)) await readKeyFile(material);
}

test('any bytes are a key or a coded error', () =>
  fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 200 }), (bytes) => outcomeOf(() => readKeys(bytes))),
    SETTINGS,
  ));

test.each(['pem', 'der', 'jwk', 'age'])('a damaged %s key is a key or a coded error', async (format) => {
  const { bytes: sample } = await writeKeyFile(key, format);
  await fc.assert(
    fc.asyncProperty(damaged(sample), (bytes) => outcomeOf(() => readKeys(bytes))),
    SETTINGS,
  );
});

test('a damaged Secret is a key or a coded error', () => {
  const data = { private_key: fixture('X-Wing.key').toString('base64') };
  const sample = Buffer.from(JSON.stringify({ apiVersion: 'v1', kind: 'Secret', data }));
  return fc.assert(
    fc.asyncProperty(damaged(sample), (bytes) => outcomeOf(() => readKeys(bytes))),
    SETTINGS,
  );
});

test.each(['X-Wing.age', 'armored.age'])('a damaged %s gives its plaintext or a coded error', (name) => {
  const decrypt = async (bytes) => Buffer.concat(await Array.fromAsync(decryptAge({ name, chunks: [bytes] }, [key])));
  const property = fc.asyncProperty(damaged(fixture(name)), async (bytes) => {
    const plaintext = await outcomeOf(() => decrypt(bytes));
    if (plaintext) expect(plaintext).toEqual(fixture('plaintext'));
  });
  return fc.assert(property, SETTINGS);
});
