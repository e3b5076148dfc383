import { availableParallelism, cpus, machine, release, totalmem } from 'node:os';

const number = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });
export const amount = (value, unit) =>
  value === undefined ? '' : `${number(value)}${/^[/%]/.test(unit) ? '' : ' '}${unit}`;

export const ratioOf = ({ value, floor }) => value / floor;

function isMet(row) {
  const { most, mostRatio, leastRatio } = row.target;
  if (most !== undefined) return row.value <= most;
  return mostRatio === undefined ? ratioOf(row) >= leastRatio : ratioOf(row) <= mostRatio;
}

function describeTarget({ unit, target: { most, mostRatio, leastRatio } }) {
  if (most !== undefined) return `≤ ${amount(most, unit)}`;
  return mostRatio === undefined ? `≥ ${leastRatio}` : `≤ ${mostRatio}`;
}

function cellsOf(row) {
  const { name, unit, value, floor, target } = row;
  const verdict = target ? [describeTarget(row), isMet(row) ? 'met' : 'MISSED'] : ['', ''];
  return [name, amount(value, unit), amount(floor, unit), floor ? ratioOf(row).toFixed(2) : '', ...verdict];
}

/** Markdown, aligned so that it also reads well in a terminal. */
export function markdownTable(head, body) {
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((cells) => cells[column].length)));
  const rule = widths.map((width, column) => (column === 0 ? ':'.padEnd(width, '-') : ':'.padStart(width, '-')));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]));
  return [head, rule, ...body].map((cells) => `| ${cells.map(pad).join(' | ')} |`).join('\n');
}

export function tableOf(rows) {
  return markdownTable(['Figure', 'qubessec', 'Peer or floor', 'Ratio', 'Target', 'Result'], rows.map(cellsOf));
}

/** `stolen` is the share of the run's CPU time that a hypervisor gave to other machines. */
export function describeMachine(stolen) {
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model} (${machine()}), ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const software = `Linux ${Number.parseInt(release())}.${release().split('.')[1]}, Node ${process.versions.node}, OpenSSL ${process.versions.openssl}`;
  return `Measured on ${hardware}, with ${software}. The host withheld ${Math.round(100 * stolen)}% of the CPU time.`;
}
