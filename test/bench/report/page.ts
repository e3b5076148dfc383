import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../../package.json' with { type: 'json' };
import { ROOT } from '../../support/built-command.ts';
import { chartOf } from './chart.ts';
import { amount, markdownTable } from './table.ts';

const PAGE = join(ROOT, 'docs/reference/performance.md');
const [START, END] = ['<!-- npm run bench -- --write -->', '<!-- end -->'];

/** The rows of the page. The benchmark prints the others, with the targets and the profiles. */
const HEADLINES = [
  'Tunnel, bulk download',
  'Tunnel, round trip of 200 bytes',
  'Tunnel, new connection',
  'Tunnel, private memory when idle',
  'Pod start with encapsulate',
  'Pod start with identity and a tunnel',
  'Pod start with identity and a startup probe',
  'One key pair',
  'One sealed secret of 5 values',
  'Four resources to a derived key',
  'Pod mutations a second',
  'Pod requests a second for an identity, first',
  'Pod requests a second for an identity, unchanged',
];

function cellsOf({ name, unit, value, floor, against }) {
  return [name, amount(value, unit), against ?? '', against ? amount(floor, unit) : ''];
}

/** Replaces the page's table and its chart. */
export function writePage(measured, machine) {
  const rows = HEADLINES.map((headline) => measured.find(({ name }) => name === headline));
  if (rows.includes(undefined))
    throw new Error(`No figure is named "${HEADLINES[rows.indexOf(undefined)]}". Update HEADLINES.`);
  const page = readFileSync(PAGE, 'utf8');
  const [before, after] = [page.slice(0, page.indexOf(START)), page.slice(page.indexOf(END))];
  const table = markdownTable(['What', 'qubessec', 'Compared with', 'Its figure'], rows.map(cellsOf));
  writeFileSync(PAGE, `${before}${START}\n${table}\n\nVersion ${manifest.version}. ${machine}\n${after}`);
  writeFileSync(join(ROOT, 'docs/reference/performance.svg'), chartOf(rows.filter(({ against }) => against)));
}
