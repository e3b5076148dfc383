import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/built-command.ts';
import { chartOf } from './chart.ts';
import { tableOf } from './table.ts';

const PAGE = join(ROOT, 'docs/reference/performance.md');
const [START, END] = ['<!-- npm run bench -- --write -->', '<!-- end -->'];

/** Replaces the page's table and its chart. */
export function writePage(rows, machine) {
  const page = readFileSync(PAGE, 'utf8');
  const [before, after] = [page.slice(0, page.indexOf(START)), page.slice(page.indexOf(END))];
  writeFileSync(PAGE, `${before}${START}\n${machine}\n\n${tableOf(rows)}\n${after}`);
  writeFileSync(join(ROOT, 'docs/reference/performance.svg'), chartOf(rows));
}
