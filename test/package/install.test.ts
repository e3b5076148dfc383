// What a new user does, on Node 20, with a clone of the last commit. These tests install from the npm registry.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, canUse, findNode } from '../support/built-command.ts';

const node20 = findNode(20);
const canRun = canUse('Node 20', node20) && canUse('a git checkout', existsSync(join(ROOT, '.git')));

/** The user's environment, without what our own `npm test` has added to it. */
function userEnvironment(node) {
  const variables = Object.entries(process.env).filter(
    ([name]) => !/^npm_(?!config_registry)|^NODE_ENV$|^NODE$/.test(name),
  );
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  const PATH = [dirname(node), ...folders].join(delimiter);
  return { ...Object.fromEntries(variables), PATH, npm_config_prefer_offline: 'true' };
}

async function runOn(node, cwd, program, ...args) {
  return (await promisify(execFile)(program, args, { cwd, env: userEnvironment(node) })).stdout;
}

const run = (...command) => runOn(node20, ...command);

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-user-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function freshClone() {
  const clone = join(scratch(), 'a clone');
  await run(ROOT, 'git', 'clone', '--quiet', '.', clone);
  expect(await run(clone, 'node', '--version')).toMatch(/^v20\./);
  return clone;
}

function expectKeyExchange(printed, out) {
  const read = (path) => readFileSync(join(out, 'default', path));
  const { fingerprint } = JSON.parse(read('resources/quantumencapsulatesecret/sender.json')).status;
  expect(printed).toMatch(new RegExp(`sender .*${fingerprint}`));
  expect(printed).toMatch(new RegExp(`receiver .*${fingerprint}`));
  expect(read('secrets/receiver/shared_secret')).toEqual(read('secrets/sender/shared_secret'));
  expect(read('pods/app/ledger/key')).toEqual(read('secrets/session/key'));
}

/** Installs the command into an empty prefix, and runs the example that came with it. */
async function expectInstalledCommandToWork(node, ...source) {
  const home = scratch();
  const prefix = join(home, 'prefix');
  mkdirSync(prefix);
  await runOn(node, home, 'npm', 'install', '--global', `--prefix=${prefix}`, ...source);
  expect(readdirSync(join(prefix, 'bin')).sort()).toEqual(['kubectl-qubessec', 'qubessec']);
  const example = join(prefix, 'lib/node_modules/qubessec/examples/key-exchange.yaml');
  expectKeyExchange(
    await runOn(node, home, join(prefix, 'bin/qubessec'), 'run', '-f', example, '--out', 'out'),
    join(home, 'out'),
  );
}

describe.runIf(canRun)('from a fresh clone on Node 20', { timeout: 900_000 }, () => {
  test('npm start alone ends with matching fingerprints and a key in the Pod, and changes no tracked file', async () => {
    const clone = await freshClone();
    expectKeyExchange(await run(clone, 'npm', 'start'), join(clone, 'out'));
    expect(readFileSync(join(clone, 'out/default/pods/shop/db/password'), 'utf8')).toBe('open-sesame');
    expect(await run(clone, 'git', 'status', '--porcelain')).toBe('');
  });

  test('npm start gets Node 24 after an install that ran no scripts', async () => {
    const clone = await freshClone();
    await run(clone, 'npm', 'ci', '--ignore-scripts');
    expectKeyExchange(await run(clone, 'npm', 'start'), join(clone, 'out'));
    expect(await run(clone, 'node_modules/.bin/node', '--version')).toMatch(/^v24\./);
  });

  test('npm pack gives a command that works with the clone gone, on Node 24 too', async () => {
    const [clone, folder] = [await freshClone(), scratch()];
    const archive = (await run(clone, 'npm', 'pack', '--silent', `--pack-destination=${folder}`)).trim();
    rmSync(clone, { recursive: true });
    for (const node of [node20, findNode(24)]) await expectInstalledCommandToWork(node, join(folder, archive));
  });

  test('the command installs from a git URL', async () => {
    await expectInstalledCommandToWork(node20, '--install-links', `git+file://${ROOT}`);
  });
});
