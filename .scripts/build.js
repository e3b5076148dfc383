// Bundles the three programs: node .scripts/build.js [FOLDER], by default into dist/.
//
// A build is safe beside other builds and beside running programs. It does nothing when its inputs are unchanged. Every
// file but a program's entry has a hash in its name, and the entry is replaced last, by a rename.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { bundle } from './build/bundle.js';
import { withLock } from './build/lock.js';

const root = dirname(import.meta.dirname);
const dist = resolve(process.argv[2] ?? join(root, 'dist'));

const PROGRAMS = [
  { folder: '', target: 'node20', name: 'qubessec', source: 'cli/main.ts' },
  { folder: 'webhook', target: 'node24', name: 'main', source: 'webhook/main.ts', worker: 'webhook/workers/worker.ts' },
  { folder: 'sidecar', target: 'node24', name: 'main', source: 'sidecar/main.ts' },
];
const INPUTS = [
  'shared',
  'webhook',
  'sidecar',
  'cli',
  '.scripts/build',
  '.scripts/build.js',
  'package.json',
  'package-lock.json',
];

/** How long the chunks of a replaced build stay, for programs that are still running it. A package gets none. */
const GRACE_MS = ['pack', 'publish'].includes(process.env.npm_command) ? 0 : 120_000;

function filesUnder(path) {
  if (!existsSync(path)) return [];
  return statSync(path).isDirectory()
    ? readdirSync(path)
        .sort()
        .flatMap((name) => filesUnder(join(path, name)))
    : [path];
}

function digestOf(files, base) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${relative(base, file)}\0`).update(existsSync(file) ? readFileSync(file) : '');
  return hash.digest('hex').slice(0, 16);
}

function writeAtomically(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = `${path}.${process.pid}.tmp`;
  writeFileSync(temporary, contents, { mode: contents.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(temporary, path);
}

/** What the last build made, and when each file that it no longer needs was given up. */
function readRecord(path) {
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : { files: [], retired: {} };
}

function prune(folder, { files, retired }) {
  const stillRetired = {};
  for (const file of filesUnder(join(folder, 'chunks'))) {
    const name = relative(folder, file).replaceAll(sep, '/');
    if (files.includes(name)) continue;
    const since = retired[name] ?? Date.now();
    if (Date.now() - since >= GRACE_MS) rmSync(file);
    else stillRetired[name] = since;
  }
  return stillRetired;
}

async function buildProgram(program, id) {
  const folder = join(dist, program.folder);
  const recordPath = join(cache, `${program.folder || 'cli'}.json`);
  const outputDigest = (files) =>
    digestOf(
      files.map((name) => join(folder, name)),
      folder,
    );
  let record = readRecord(recordPath);
  if (record.id !== id || record.output !== outputDigest(record.files)) {
    const outputs = await bundle({ ...program, root, id });
    for (const [name, contents] of outputs) writeAtomically(join(folder, name), contents);
    const files = [...outputs.keys()];
    record = { ...record, id, files, output: outputDigest(files) };
  }
  writeAtomically(recordPath, JSON.stringify({ ...record, retired: prune(folder, record) }));
}

const cache = join(
  root,
  'node_modules/.cache/qubessec-build',
  createHash('sha256').update(dist).digest('hex').slice(0, 16),
);

await withLock(join(cache, 'lock'), async () => {
  const id = digestOf(
    INPUTS.flatMap((path) => filesUnder(join(root, path))),
    root,
  );
  for (const program of PROGRAMS) {
    try {
      await buildProgram(program, id);
    } catch (error) {
      // esbuild has printed its own errors. The other programs are still worth building.
      if (!error.errors) throw error;
      process.exitCode = 1;
    }
  }
});
