// These files were written by version 0.1.0. Users hold files like them: add to them, but never write them again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { qubessec } from '../../support/command.ts';

const KEMS = ['ML-KEM-512', 'ML-KEM-768', 'ML-KEM-1024', 'X-Wing', 'MLKEM768-P256', 'MLKEM1024-P384'];
const fixture = (name) => join(import.meta.dirname, '../../fixtures/encrypted-files', name);

test.each([
  ...KEMS.map((kem) => [`${kem}.age`, kem, []]),
  ...KEMS.map((kem) => [`${kem}.hpke`, kem, ['--format', 'hpke']]),
  ['armored.age', 'X-Wing', []],
  ['bound.hpke', 'X-Wing', ['--format', 'hpke', '--aead', 'ChaCha20-Poly1305', '--info', '01', '--aad', '02']],
])('%s still opens', async (file, kem, flags) => {
  const { stderr, bytes } = await qubessec(['decrypt', fixture(file), '-k', fixture(`${kem}.key`), ...flags]);
  expect({ stderr, bytes }).toEqual({ stderr: '', bytes: readFileSync(fixture('plaintext')) });
});
