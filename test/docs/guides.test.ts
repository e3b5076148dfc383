// test/cluster/guides runs every step of every guide. These tests keep commands from escaping it.
import { describe, expect, it } from 'vitest';
import { GUIDES, missingLines, readGuide, stepsOf } from '../support/guides.ts';

const block = (language, content) => `\`\`\`${language}\n${content}\n\`\`\`\n`;

describe('the guides', () => {
  it.each(['README.md', ...GUIDES])('%s has commands to run, and none in a block that is not run', (path) => {
    expect(stepsOf(readGuide(path)).filter(({ script, notRun }) => script && !notRun)).not.toEqual([]);
  });

  it('leave out only what the test cluster cannot run', () => {
    expect(GUIDES.flatMap((path) => stepsOf(readGuide(path)).flatMap(({ notRun }) => notRun ?? []))).toEqual([
      'it installs a command on the machine',
      'it needs Docker and kind, and pulls images',
      'it needs a registry, and pulls images',
      'the test cluster has no Sealed Secrets',
    ]);
  });
});

describe('reading a guide', () => {
  it.each([
    ['another name for the shell', block('bash', 'ls')],
    ['no language', block('', 'ls')],
    ['commands given as text', block('text', 'kubectl get pods')],
    ['a block in a list', block('sh', 'ls').replace(/^/gm, '   ')],
    ['a program that is not saved', block('python', 'print(1)')],
  ])('refuses %s', (_, page) => {
    expect(() => stepsOf(page)).toThrow('No test would run this block');
  });

  it('takes text for output only right after the commands', () => {
    const page = `## One\n\n${block('sh', 'a')}\n${block('text', 'b')}\n${block('sh', 'c')}\nA list:\n${block('text', 'd')}`;
    expect(stepsOf(page).map(({ heading, script, output }) => [heading, script, output])).toEqual([
      ['One', 'a\n', 'b\n'],
      ['One', 'c\n', undefined],
    ]);
  });

  it('compares whole lines of output', () => {
    expect(missingLines('db  Ready ...\n1\na.c\n', 'db     Ready   2s\n12\nabc\n')).toEqual(['1', 'a.c']);
  });
});
