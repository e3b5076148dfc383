import { isMet, ratioOf } from './table.ts';

const [WIDTH, LABELS, MARGIN, TOP, ROW] = [860, 350, 20, 64, 26];
const COLOURS = { met: '#2a7ab9', missed: '#d9730d', text: '#1f2328', grid: '#d8dee4' };
/** The axis doubles at each step, so that the one large ratio leaves room for those near 1. */
const TICKS = [0.5, 1, 2, 4, 8, 16, 32];

/** A rate is turned into the time for each operation, so that shorter is better on every row. */
function barOf(row) {
  const { mostRatio, leastRatio } = row.target;
  const [cost, limit] = mostRatio ? [ratioOf(row), mostRatio] : [1 / ratioOf(row), 1 / leastRatio];
  return {
    name: mostRatio ? row.name : `${row.name} (inverted)`,
    cost,
    limit,
    colour: COLOURS[isMet(row) ? 'met' : 'missed'],
  };
}

function x(ratio) {
  const share = Math.log2(ratio / TICKS[0]) / Math.log2(TICKS.at(-1) / TICKS[0]);
  return Math.round(LABELS + Math.min(Math.max(share, 0), 1) * (WIDTH - LABELS - 3 * MARGIN));
}

const text = (left, top, anchor, content) => `<text x="${left}" y="${top}" text-anchor="${anchor}">${content}</text>`;
const line = (left, from, to, colour, width) =>
  `<line x1="${left}" x2="${left}" y1="${from}" y2="${to}" stroke="${colour}" stroke-width="${width}"/>`;

function drawBar({ name, cost, limit, colour }, index) {
  const top = TOP + index * ROW;
  const [left, right] = [x(1), x(cost)].sort((a, b) => a - b);
  return [
    text(LABELS - 10, top + 17, 'end', name),
    `<rect x="${left}" y="${top + 5}" width="${Math.max(right - left, 1)}" height="16" fill="${colour}"/>`,
    line(x(limit), top + 2, top + 24, COLOURS.text, 2),
    text(WIDTH - MARGIN, top + 17, 'end', cost.toFixed(2)),
  ];
}

/** An SVG of every figure whose target is a ratio to its floor. */
export function chartOf(rows) {
  const bars = rows.filter(({ target }) => target?.mostRatio ?? target?.leastRatio).map(barOf);
  const bottom = TOP + bars.length * ROW;
  const drawTick = (tick) => [
    line(x(tick), TOP, bottom, COLOURS.grid, 1),
    text(x(tick), bottom + 18, 'middle', `${tick}×`),
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 34}" font-family="sans-serif" font-size="13" fill="${COLOURS.text}">`,
    `<rect width="${WIDTH}" height="${bottom + 34}" fill="white"/>`,
    `<text x="${MARGIN}" y="28" font-size="16" font-weight="bold">Cost as a multiple of the floor</text>`,
    text(
      MARGIN,
      48,
      'start',
      'Shorter is better. The black mark is the target: blue meets it, orange misses it. The scale is logarithmic.',
    ),
    ...TICKS.flatMap(drawTick),
    ...bars.flatMap(drawBar),
    '</svg>\n',
  ].join('\n');
}
