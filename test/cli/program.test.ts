import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../shared/crypto/algorithms.ts';
import { qubessec } from '../support/command.ts';

test.each([
  [[], 'Usage: qubessec'],
  [['encrpyt'], 'Did you mean encrypt?'],
  [['keygen', '--out', '-', '--froce'], 'Did you mean --force?'],
  [['algorithms', '-o', 'xml'], 'Choose one of text, json'],
  [['algorithms', 'extra'], 'See "qubessec algorithms --help"'],
])('exits with 2 for %j', async (args, message) => {
  expect(await qubessec(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('a file name cannot send control codes to the terminal', async () => {
  const { stderr } = await qubessec(['hash', 'a\x1b[2J\x9b']);
  expect(stderr).toBe('error: Cannot read "a\\u001b[2J?": no such file or directory.\n');
});

test('an unforeseen error shows its stack only under QUBESSEC_DEBUG', async () => {
  const now = () => {
    throw new RangeError('The clock has stopped.');
  };
  const options = { now, terminal: ['stderr'] };

  expect(await qubessec(['hash'], options)).toMatchObject({ code: 1, stderr: 'error: The clock has stopped.\n' });
  expect((await qubessec(['hash'], { ...options, env: { QUBESSEC_DEBUG: '1' } })).stderr).toMatch(/^ +at /m);
});

test('algorithms lists every algorithm with its sizes', async () => {
  const listed = JSON.parse((await qubessec(['algorithms', '-o', 'json'])).stdout);

  expect(listed.map(({ name }) => name)).toEqual(ALGORITHMS.map(({ name }) => name));
  expect(listed[1]).toMatchObject({ type: 'kem', oid: '2.16.840.1.101.3.4.4.2', ciphertextLength: 1088 });
  expect((await qubessec(['algorithms'])).stdout).toMatch(/^ML-DSA-44 +signature +2 +no +1312 +2420 +Dilithium2/m);
});
