// What only a real process shows: the built command, its pipes and its signals, on each Node that it supports.
import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, cpSync, existsSync, openSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { builtCommand, canUse, findNode, ROOT } from '../support/built-command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';

const FROZEN = join(ROOT, 'test/fixtures/encrypted-files');
const KEY = join(FROZEN, 'X-Wing.key');

let command;
beforeAll(() => {
  command = builtCommand();
});
inScratchFolder();

for (const major of [20, 24]) {
  const node = findNode(major);
  const run = (args, { program = command, ...options } = {}) => {
    const { status, stdout, stderr } = spawnSync(node, [program, ...args], { maxBuffer: Infinity, ...options });
    return { code: status, stdout: String(stdout), stderr: String(stderr), bytes: stdout };
  };
  const quiet = { code: 0, stderr: '' };

  describe.runIf(canUse(`Node ${major}, on the path or in QUBESSEC_NODE_${major}`, node))(`on Node ${major}`, () => {
    test("prints the package's version, and calls itself a plugin under kubectl's name", () => {
      const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
      symlinkSync(command, 'kubectl-qubessec');

      expect(run(['--version'])).toMatchObject({ ...quiet, stdout: `${version}\n` });
      expect(run(['sign', '--help'], { program: 'kubectl-qubessec' }).stdout).toMatch(/^Usage: kubectl qubessec sign/);
    });

    test('signs, verifies and fails with the right exit codes and no warnings', () => {
      expect(run(['keygen', '-a', 'ML-DSA-65', '--format', 'cose', '--out', 'key'])).toMatchObject(quiet);
      expect(run(['sign', '-k', 'key', '--format', 'jws', '--out', 'jws'], { input: 'yes' })).toMatchObject(quiet);

      expect(run(['verify', '-k', 'key.pub', '-s', 'jws'], { input: 'yes' })).toMatchObject(quiet);
      expect(run(['verify', '-k', 'key.pub', '-s', 'jws'], { input: 'no' })).toMatchObject({ code: 1, stderr: '' });
      expect(run(['verify', '-k', 'key.pub']).code).toBe(2);
    });

    test.each(['ML-KEM-768', 'MLKEM1024-P384'])('opens the frozen %s file, and its own', (kem) => {
      const key = join(FROZEN, `${kem}.key`);
      const bytes = readFileSync(join(FROZEN, 'plaintext'));

      expect(run(['decrypt', join(FROZEN, `${kem}.age`), '-k', key])).toMatchObject({ ...quiet, bytes });
      const input = run(['encrypt', '-k', key], { input: bytes }).bytes;
      expect(run(['decrypt', '-k', key], { input })).toMatchObject({ ...quiet, bytes });
    });

    test('gives one line for a file that is damaged near its start', () => {
      const input = run(['encrypt', '-k', KEY], { input: randomBytes(3_000_000) }).bytes;
      input[2000] ^= 1;

      const result = run(['decrypt', '-k', KEY], { input });
      expect(result).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(/^error: Cannot decrypt .*\n$/),
      });
    });

    test('ends after an error even if its input stays open', async () => {
      const child = spawn(node, [command, 'decrypt', '-k', KEY]);
      child.stdin.on('error', () => {}).write(Buffer.alloc(2_000_000, 'not an age file'));

      expect(await once(child, 'close')).toEqual([1, null]);
    });

    test('is quiet when its reader goes away', async () => {
      writeFileSync('large', randomBytes(3_000_000));
      const child = spawn(node, [command, 'encrypt', 'large', '-k', KEY]);
      const stderr = child.stderr.toArray();
      child.stdout.once('data', () => child.stdout.destroy());

      expect(await once(child, 'close')).toEqual([0, null]);
      expect(await stderr).toEqual([]);
    });

    test.runIf(existsSync('/dev/full'))('fails when the disk under its output is full', () => {
      const result = run(['keygen', '--out', '-'], { stdio: ['ignore', openSync('/dev/full', 'w'), 'pipe'] });
      expect(result).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/^error: Cannot write .*no space left.*\n$/),
      });
    });

    test.each(['SIGINT', 'SIGTERM'])('leaves no plaintext behind on %s', async (signal) => {
      const encrypted = run(['encrypt', '-k', KEY], { input: randomBytes(3_000_000) }).bytes;
      const child = spawn(node, [command, 'decrypt', '-k', KEY, '--out', 'plain']);
      child.stdin.on('error', () => {}).write(encrypted.subarray(0, -100));
      await vi.waitUntil(() => readdirSync('.').some((name) => statSync(name).size > 0), { timeout: 120_000 });
      const [draft] = readdirSync('.');
      expect(draft).not.toBe('plain');
      expect(statSync(draft).mode & 0o777).toBe(0o600);

      child.kill(signal);
      expect(await once(child, 'close')).toEqual([null, signal]);
      expect(readdirSync('.')).toEqual([]);
    });

    test('does nothing once a file of its code has changed', () => {
      cpSync(join(dirname(command), 'chunks'), 'chunks', { recursive: true });
      cpSync(command, 'qubessec.js');
      writeFileSync('package.json', '{"type": "module"}');
      const keygen = (out) => run(['keygen', '--out', out], { program: 'qubessec.js' });
      expect(keygen('before')).toMatchObject(quiet);

      appendFileSync('qubessec.js', '\n');
      expect(keygen('after')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/^error: Self-test failed.*\n$/),
      });
      expect(existsSync('after')).toBe(false);
    });
  });
}
