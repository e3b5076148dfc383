import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/built-command.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pages = ['README.md', ...globSync('docs/**/*.md', { cwd: ROOT })];
const prose = (page) => read(page).replace(/^```[^]*?^```/gm, '');
const linksOf = (page) => [...prose(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, target]) => target);
const anchorsOf = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

describe('the docs', () => {
  it('link only to files and headings that exist', () => {
    const isBroken = (page, link) => {
      const [file, anchor] = link.split('#');
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    };
    expect(
      pages.flatMap((page) =>
        linksOf(page)
          .filter((link) => isBroken(page, link))
          .map((link) => `${page}: ${link}`),
      ),
    ).toEqual([]);
  });

  it('are all listed in the README', () => {
    expect(linksOf('README.md')).toEqual(expect.arrayContaining(pages.slice(1)));
  });

  it('show in the README only annotations of the examples that it applies', () => {
    const readme = read('README.md');
    const examples = [...readme.matchAll(/apply -f (examples\/\S+)/g)].map(([, path]) => read(path)).join('');
    const shown = readme.match(/^qubessec\.io\/.*\n/gm);
    expect(shown.filter((line) => !examples.includes(line))).toEqual([]);
  });

  it('troubleshoot only messages that the product gives', () => {
    const source = globSync('{shared,webhook,sidecar}/**/*.ts', { cwd: ROOT }).map(read).join('\n');
    const tables = prose('docs/reference/troubleshooting.md').split('| Symptom')[0];
    const firstCells = [...tables.matchAll(/^\| (`.*?`) \|/gm)].map(([, cell]) => cell);
    const messages = firstCells.flatMap((cell) => cell.slice(1, -1).split('`, `'));
    expect(messages.length).toBeGreaterThan(20);
    // This one is the API server's.
    expect(messages.filter((message) => !source.includes(message))).toEqual(['failed calling webhook']);
  });
});
