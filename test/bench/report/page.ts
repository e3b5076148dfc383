import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../../package.json' with { type: 'json' };
import { ROOT } from '../../support/built-command.ts';
import { chartOf } from './chart.ts';
import { tableOf } from './table.ts';

const PAGE = join(ROOT, 'docs/reference/performance.md');
const [START, END] = ['<!-- npm run bench -- --write -->', '<!-- end -->'];

/** The rows of the page's table. The benchmark prints the others, and the chart has each one with a ratio for a target. */
const HEADLINES = [
  'Pod mutations a second',
  'Pod mutation, p99',
  'Idle sidecar, private memory',
  "Pod created to the app's first line, encapsulate",
  'Four resources to the derived key',
  'Create an ML-KEM-1024 key pair',
  'Key pairs a second, 16 clients',
  'At scale, peak memory of a loaded replica',
];

/** Replaces the page's table and its chart. */
export function writePage(rows, machine) {
  const page = readFileSync(PAGE, 'utf8');
  const [before, after] = [page.slice(0, page.indexOf(START)), page.slice(page.indexOf(END))];
  const missing = HEADLINES.filter((headline) => !rows.some(({ name }) => name === headline));
  if (missing.length > 0) throw new Error(`No figure is named: ${missing.join('; ')}. Update HEADLINES.`);
  const table = tableOf(rows.filter(({ name }) => HEADLINES.includes(name)));
  const origin = `These figures are from version ${manifest.version}, and have not been measured since. ${machine}`;
  writeFileSync(PAGE, `${before}${START}\n${origin}\n\n${table}\n${after}`);
  writeFileSync(join(ROOT, 'docs/reference/performance.svg'), chartOf(rows));
}
