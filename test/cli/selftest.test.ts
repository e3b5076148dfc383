import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../shared/crypto/algorithms.ts';
import { activeBackend, useBackend } from '../../shared/crypto/backend.ts';
import { nobleBackend } from '../../shared/crypto/schemes/noble.ts';
import { failSelfTest } from '../../shared/crypto/selftest/state.ts';
import { qubessec } from '../support/command.ts';

test('reports each algorithm, and does not claim an integrity check of the sources', async () => {
  const { code, stdout } = await qubessec(['selftest']);

  expect(code).toBe(0);
  expect(stdout).toMatch(/^skipped +integrity/);
  for (const { name } of ALGORITHMS) expect(stdout).toContain(`passed   ${name}\n`);
});

test('--require-openssl fails on the fallback, and names the remedy', async ({ onTestFinished }) => {
  const before = activeBackend();
  onTestFinished(() => useBackend(before));
  useBackend(nobleBackend);
  const result = await qubessec(['selftest', '--require-openssl']);
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('Use the latest Node 24') });
});

// The error state lasts, so this comes last.
test.each([['selftest', '-o', 'json'], ['keygen', '--out', '-'], ['hash'], ['derive']])(
  '%s gives no result in the error state',
  async (...args) => {
    failSelfTest('a planted fault');

    const result = await qubessec(args, { stdin: Buffer.alloc(32, 1) });
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('a planted fault') });
  },
);
