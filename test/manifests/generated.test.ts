import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHART_DATA, filesFromSource } from '../../.scripts/generate/from-source.js';
import { ROOT } from '../support/built-command.ts';

const files = filesFromSource();

test.each(files)('%s is up to date', (path, content) => {
  expect(readFileSync(join(ROOT, path), 'utf8'), 'Run: npm run generate').toBe(content);
});

test('the chart holds no CRD that the source has dropped', () => {
  const present = readdirSync(join(ROOT, CHART_DATA, 'crds')).map((name) => `${CHART_DATA}/crds/${name}`);
  expect(files.map(([path]) => path)).toEqual(expect.arrayContaining(present));
});
