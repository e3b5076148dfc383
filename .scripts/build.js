// Bundles the three programs: node .scripts/build.js [FOLDER], by default into dist/.
//
// Tests call this side by side, so it skips a program that is up to date. It needs no lock: builds of the same sources
// write the same bytes, each file by a rename.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { bundle, codeMac, manifestPath, NOTICES } from './build/bundle.js';
import { SBOM } from './build/sbom.js';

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

function filesUnder(path) {
  if (!existsSync(path)) return [];
  return statSync(path).isDirectory()
    ? readdirSync(path)
        .sort()
        .flatMap((name) => filesUnder(join(path, name)))
    : [path];
}

/** A digest of everything that goes into a build. */
function buildId() {
  const hash = createHash('sha256');
  for (const file of INPUTS.flatMap((path) => filesUnder(join(root, path)))) {
    hash.update(`${relative(root, file)}\0`).update(readFileSync(file));
  }
  return hash.digest('hex').slice(0, 16);
}

/** The program's integrity manifest has the build's id in its name and a MAC of each file, so it serves as the cache. */
function isUpToDate(folder, id) {
  try {
    const { startup, lazy } = JSON.parse(readFileSync(join(folder, manifestPath(id)), 'utf8'));
    const macs = Object.entries({ ...startup, ...lazy });
    const isIntact = ([name, mac]) => codeMac(readFileSync(join(folder, name))) === mac;
    return macs.length > 0 && macs.every(isIntact) && existsSync(join(folder, NOTICES));
  } catch {
    return false;
  }
}

function writeProgram(folder, outputs) {
  mkdirSync(join(folder, 'chunks'), { recursive: true });
  // `npm run images` wrote it for an earlier build.
  rmSync(join(folder, SBOM), { force: true });
  // Outside chunks/, where another build would delete it as stale.
  const temporary = join(folder, `${process.pid}.tmp`);
  for (const [name, contents] of outputs) {
    writeFileSync(temporary, contents, { mode: contents.startsWith('#!') ? 0o755 : 0o644 });
    renameSync(temporary, join(folder, name));
  }
  for (const name of readdirSync(join(folder, 'chunks'))) {
    if (!outputs.has(`chunks/${name}`)) rmSync(join(folder, 'chunks', name), { force: true });
  }
}

const id = buildId();
for (const program of PROGRAMS) {
  const folder = join(dist, program.folder);
  if (isUpToDate(folder, id)) continue;
  try {
    writeProgram(folder, await bundle({ ...program, root, id }));
  } catch (error) {
    // esbuild has printed its own errors. The other programs are still worth building.
    if (!error.errors) throw error;
    process.exitCode = 1;
  }
}
