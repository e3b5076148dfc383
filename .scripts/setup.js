// Makes a checkout ready: installs the dependencies if any is missing, and with --build builds the programs.
// It runs before anything is installed, on whichever Node the machine has, so it uses only Node's own modules.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const root = dirname(import.meta.dirname);
const modules = join(root, 'node_modules');
const node24 = join(modules, 'node', 'bin', process.platform === 'win32' ? 'node.exe' : 'node');

// Installing runs the `prepare` script, which is this file.
const NESTED = 'QUBESSEC_SETUP_RUNNING';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

function isInstalled([name, version]) {
  return existsSync(join(modules, name, 'package.json')) && readJson(modules, name, 'package.json').version === version;
}

function run(program, args) {
  // Standard output is kept clear because `npm pack` prints the archive's name there.
  const { status, error } = spawnSync(program, args, {
    cwd: root,
    env: { ...process.env, [NESTED]: '1' },
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (error) console.error(`Could not run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function npm(...args) {
  // These undo what an outer `npm install --global`, `npm pack --dry-run` or NODE_ENV passes down in the environment.
  const local = ['--prefix', root, '--global=false', '--location=project', '--dry-run=false', '--include=dev'];
  const all = [...args, ...local, '--ignore-scripts=false', '--no-audit', '--no-fund', '--loglevel=error'];
  if (process.env.npm_execpath) run(process.execPath, [process.env.npm_execpath, ...all]);
  else run('npm', all);
}

if (!process.env[NESTED]) {
  // `npm ci` would empty node_modules first. This adds to it, from the same lock file.
  const { dependencies, devDependencies } = readJson(root, 'package.json');
  if (!Object.entries({ ...dependencies, ...devDependencies }).every(isInstalled)) npm('install', '--no-save');
  // The package `node` fetches its program in an install script, which an install without scripts has skipped.
  if (!existsSync(node24) || !existsSync(join(modules, '.bin', 'node'))) npm('rebuild', 'node');
  if (process.argv.includes('--build')) run(node24, [join(root, '.scripts', 'build.js')]);
}
