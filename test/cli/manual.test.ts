// docs/reference/commands.md is generated from the help, so these tests cover its examples too.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { builtCommand, ROOT } from '../support/built-command.ts';
import { qubessec } from '../support/command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';

inScratchFolder();

const read = (page) => readFileSync(join(ROOT, 'docs/reference', page), 'utf8');
const manual = read('cli.md');

const { stdout: overview } = await qubessec(['--help']);
const commands = [...overview.matchAll(/^ {2}(?!help)([a-z]+) {2,}/gm)].map(([, name]) => name);

const flagsInHelp = (help) => [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);

/** The words after each `qubessec` in command lines. */
function invocations(text) {
  return [...text.matchAll(/(?:^ *|\| |\()qubessec ([^|>)#\n]*)/gm)].map(([, words]) => words.trim().split(/ +/));
}

/** Parses a command line as the program would, without running the command. */
function parseOnly(args) {
  const silent = { write() {} };
  const program = createProgram({ stdout: silent, stderr: silent });
  for (const command of program.commands) command.action(() => {});
  program.parse(args, { from: 'user' });
}

test.each(commands)('the reference has the help of %s, whose examples it accepts', async (name) => {
  const { stdout: help } = await qubessec([name, '--help']);
  expect(read('commands.md')).toContain(help);

  const [, examples = ''] = help.split('\nExamples:\n');
  expect(invocations(examples).map(([command]) => command)).toContain(name);
  for (const args of invocations(examples)) expect(() => parseOnly(args), args.join(' ')).not.toThrow();
});

test('the manual names only flags that exist', () => {
  const actual = flagsInHelp(read('commands.md'));
  const named = [...manual.matchAll(/`(--[\w-]+)`/g)].map(([, flag]) => flag);
  expect(named).not.toEqual([]);
  expect(named.filter((flag) => !actual.includes(flag))).toEqual([]);
});

test("the manual's examples for keys and files work, one after another", () => {
  const blocks = [...manual.matchAll(/```sh\n([^`]*)```/g)].map(([, block]) => block);
  mkdirSync('bin');
  symlinkSync(builtCommand(), 'bin/qubessec');
  writeFileSync('report.pdf', 'the report');

  const env = { ...process.env, PATH: resolve('bin') + delimiter + process.env.PATH };
  const { status, stderr } = spawnSync('sh', ['-e', '-c', blocks.join('')], { env, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(readFileSync('restored.pdf', 'utf8')).toBe('the report');
});
