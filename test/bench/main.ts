// The entry point of `npm run bench`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { hasLocalNode } from '../cluster/harness/places.ts';
import { attach } from '../cluster/harness/processes.ts';
import { cleanupScope } from '../cluster/support/cleanup.ts';
import { builtCommand } from '../support/built-command.ts';
import { writePage } from './report/page.ts';
import { describeMachine, tableOf } from './report/table.ts';
import { scratchFolder, watchStolenTime } from './support/processes.ts';

/** Each is a file in figures/ whose `measure()` gives rows of `{ name, unit, value, floor?, against?, target? }`. */
const LOCAL = [
  'tunnel',
  'pod-mutation',
  'growth',
  'slow-signatures',
  'sidecar-start',
  'sidecar-idle',
  'crypto',
  'socket',
  'file-memory',
];
const ON_CLUSTER = [
  'tunnel-memory',
  'pod-start',
  'sidecar-busy',
  'key-exchange',
  'key-pair',
  'sealed-secret',
  'pod-requests',
  'scale',
];
const FIGURES = [...LOCAL, ...ON_CLUSTER];

const USAGE = `Usage: npm run bench -- [--write] [FIGURE...]

  Without a cluster:     ${LOCAL.join(' ')}
  On the local cluster:  ${ON_CLUSTER.join(' ')}
  --write                put the results in docs/reference/performance.md, if the run has all of that page's figures

Without a FIGURE it measures them all. After "scale" it deletes the local cluster and starts a new one.`;

function readArguments() {
  const { values, positionals } = parseArgs({ allowPositionals: true, strict: false });
  const isKnown =
    positionals.every((name) => FIGURES.includes(name)) && Object.keys(values).every((flag) => flag === 'write');
  if (!isKnown) return undefined;
  return {
    write: values.write,
    figures: FIGURES.filter((name) => positionals.length === 0 || positionals.includes(name)),
  };
}

const HARNESS = join(import.meta.dirname, '../cluster/harness/main.ts');
const succeeds = async (...args) => (await attach(process.execPath, args)) === 0;

async function startCluster() {
  if (hasLocalNode) return succeeds(HARNESS, 'up');
  console.error('error: The benchmark puts load only on the local cluster. Unset QUBESSEC_TEST_KUBECONFIG.');
  return false;
}

/** The rows of each figure that could be measured. */
async function measureAll(figures) {
  const folder = scratchFolder();
  const measured = new Map();
  let hasCluster;
  for (const figure of figures) {
    const needsCluster = ON_CLUSTER.includes(figure);
    if (needsCluster && !(hasCluster ??= await startCluster())) break;
    console.error(`Measuring ${figure}`);
    const file = join(folder, `${figure}.json`);
    const wrapper = needsCluster ? [HARNESS, 'lock', process.execPath] : [];
    if (await succeeds(...wrapper, join(import.meta.dirname, 'measure.ts'), figure, file)) {
      measured.set(figure, JSON.parse(readFileSync(file, 'utf8')));
    }
    if (figure === 'scale' && (await succeeds(HARNESS, 'down'))) await startCluster();
  }
  return measured;
}

async function bench({ figures, write }) {
  builtCommand();
  const stolen = watchStolenTime();
  const measured = await measureAll(figures).finally(cleanUp);
  const machine = describeMachine(stolen());
  const rows = [...measured.values()].flat();
  console.log(`\n${tableOf(rows)}\n\n${machine}`);
  const failed = figures.filter((figure) => !measured.has(figure));
  if (failed.length > 0) console.error(`error: Not measured: ${failed.join(', ')}.`);
  else if (write) writePage(rows, machine);
  return failed.length > 0 ? 1 : 0;
}

const cleanUp = cleanupScope();
const options = readArguments();
if (!options) console.error(USAGE);
process.exitCode = options ? await bench(options) : 2;
