import { ratioOf } from './table.ts';

const [WIDTH, LABELS, MARGIN, TOP, ROW] = [860, 350, 20, 64, 26];
const COLOURS = { bar: '#2a7ab9', text: '#1f2328', grid: '#d8dee4' };
/** The axis doubles at each step, so that the large ratios leave room for those near 1. */
const TICKS = [0.5, 1, 2, 4, 8, 16];

/** A rate is turned into the time for each operation, so that less is better on every row. */
const costOf = (row) => (row.unit.endsWith('/s') ? 1 / ratioOf(row) : ratioOf(row));

function x(ratio) {
  const share = Math.log2(ratio / TICKS[0]) / Math.log2(TICKS.at(-1) / TICKS[0]);
  return Math.round(LABELS + Math.min(Math.max(share, 0), 1) * (WIDTH - LABELS - 4 * MARGIN));
}

const text = (left, top, anchor, content) => `<text x="${left}" y="${top}" text-anchor="${anchor}">${content}</text>`;

function drawBar(row, index) {
  const top = TOP + index * ROW;
  const [left, right] = [x(1), x(costOf(row))].sort((a, b) => a - b);
  return [
    text(LABELS - 10, top + 17, 'end', row.name.replace(' a second', '')),
    `<rect x="${left}" y="${top + 5}" width="${Math.max(right - left, 1)}" height="16" fill="${COLOURS.bar}"/>`,
    text(WIDTH - MARGIN, top + 17, 'end', `${costOf(row).toFixed(2)}×`),
  ];
}

/** An SVG with a bar for each row. */
export function chartOf(rows) {
  const bottom = TOP + rows.length * ROW;
  const drawTick = (tick) => [
    `<line x1="${x(tick)}" x2="${x(tick)}" y1="${TOP}" y2="${bottom}" stroke="${tick === 1 ? COLOURS.text : COLOURS.grid}"/>`,
    text(x(tick), bottom + 18, 'middle', `${tick}×`),
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 34}" font-family="sans-serif" font-size="13" fill="${COLOURS.text}">`,
    `<rect width="${WIDTH}" height="${bottom + 34}" fill="white"/>`,
    `<text x="${MARGIN}" y="28" font-size="16" font-weight="bold">Time taken, as a multiple of what it is compared with</text>`,
    text(MARGIN, 48, 'start', 'Left of 1× qubessec is faster. The scale is logarithmic.'),
    ...TICKS.flatMap(drawTick),
    ...rows.flatMap(drawBar),
    '</svg>\n',
  ].join('\n');
}
