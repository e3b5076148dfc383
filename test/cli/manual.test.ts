import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseReference } from '../../cli/keys/sources/material.ts';
import { createProgram } from '../../cli/program.ts';
import { builtCommand, ROOT } from '../support/built-command.ts';
import { qubessec } from '../support/command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';

inScratchFolder();

const manual = readFileSync(join(ROOT, 'docs/reference/cli.md'), 'utf8');
const chapters = manual.split(/^## /m);
const chapter = (title) => chapters.find((text) => text.startsWith(`${title}\n`));

/** Each command's own section, and the opening of its chapter, which has the flags that its neighbours share. */
const pages = new Map(
  chapters.flatMap((text) => {
    const [opening, ...sections] = text.split(/^### qubessec /m);
    return sections.map((section) => [section.split('\n')[0], { opening, section }]);
  }),
);

const { stdout: overview } = await qubessec(['--help']);
const commands = [...overview.matchAll(/^ {2}(?!help)([a-z]+) {2,}/gm)].map(([, name]) => name);

const flagsInHelp = (help) => [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);
const flagsInManual = (text) => [...text.matchAll(/`(--[\w-]+)`/g)].map(([, flag]) => flag);
const shellBlocks = (text) => [...text.matchAll(/```sh\n([^`]*)```/g)].map(([, block]) => block);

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

test('the manual has a section for each command, and for no other', () => {
  expect([...pages.keys()]).toEqual(commands);
});

describe.each(commands)('qubessec %s', (name) => {
  test('has each of its flags in the manual, whose section names no other', async () => {
    const actual = flagsInHelp((await qubessec([name, '--help'])).stdout);
    const { opening, section } = pages.get(name);
    const documented = flagsInManual(chapter('Common flags') + opening + section);

    expect(actual.filter((flag) => !documented.includes(flag))).toEqual([]);
    expect(flagsInManual(section).filter((flag) => !actual.includes(flag))).toEqual([]);
  });

  test('has examples in its help, and accepts them and those of the manual', async () => {
    const [, examples = ''] = (await qubessec([name, '--help'])).stdout.split('\nExamples:\n');
    expect(invocations(examples).map(([command]) => command)).toContain(name);

    for (const args of invocations([examples, ...shellBlocks(pages.get(name).section)].join('\n'))) {
      expect(() => parseOnly(args), args.join(' ')).not.toThrow();
    }
  });
});

test('the examples for keys and files that need no cluster work, one after another', () => {
  const blocks = shellBlocks(chapter('Keys and files')).filter((block) => !block.split(/\s+/).some(parseReference));
  mkdirSync('bin');
  symlinkSync(builtCommand(), 'bin/qubessec');
  writeFileSync('report.pdf', 'the report');

  const env = { ...process.env, PATH: resolve('bin') + delimiter + process.env.PATH };
  const { status, stderr } = spawnSync('sh', ['-e', '-c', blocks.join('')], { env, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(readFileSync('restored.pdf', 'utf8')).toBe('the report');
});
