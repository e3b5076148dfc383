// Runs the built programs, from a private build that the tests may damage.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import workerpool from 'workerpool';
import { findAlgorithm } from '../../../../shared/crypto/algorithms.ts';
import { checkKeyPair } from '../../../../shared/crypto/key-pair.ts';
import { planTextOf } from '../../../../webhook/pods/pod.ts';
import { canUse, findNode, ROOT } from '../../../support/built-command.ts';
import { clusterWithKeys, grantApi, pod } from '../../../support/pods.ts';
import { Sandbox, temporaryFolder } from '../../../support/sidecar.ts';

const dist = fs.mkdtempSync(join(tmpdir(), 'qubessec-dist-'));
const cluster = await clusterWithKeys();
grantApi(cluster);
const FAULT = ['--import', new URL('faults.ts?spoil=decapsulate', import.meta.url).href];

beforeAll(() => {
  fs.writeFileSync(join(dist, 'package.json'), '{"type":"module"}');
  execFileSync(process.execPath, [join(ROOT, '.scripts/build.js'), dist], { stdio: 'inherit' });
});
afterAll(() => fs.rmSync(dist, { recursive: true }));

function chunk(program, prefix) {
  const folder = join(dist, dirname(program), 'chunks');
  return join(
    folder,
    fs.readdirSync(folder).find((name) => name.startsWith(prefix)),
  );
}

/** By default a change that leaves the code working, so that only the check can notice. */
function damage(path, change = (code) => `${code}\n`) {
  const original = fs.readFileSync(path, 'utf8');
  fs.writeFileSync(path, change(original));
  onTestFinished(() => fs.writeFileSync(path, original));
}

/** Runs a program until it ends, or until it has printed `until`. */
async function run(program, { args = [], env = {}, options = [], node = process.execPath, until } = {}) {
  const child = spawn(node, [...options, join(dist, program), ...args], { env });
  onTestFinished(() => child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output += data;
      if (until && output.includes(until)) child.kill('SIGKILL');
    });
  }
  const [code] = await once(child, 'close');
  return { code, output };
}

const stopped = (words) => ({ code: 1, output: expect.stringMatching(new RegExp(`Self-test failed: .*${words}`)) });

describe('the command', () => {
  async function exchangeKeys(settings) {
    const out = join(temporaryFolder(), 'out');
    const args = ['run', '-f', join(ROOT, 'examples/key-exchange.yaml'), '--out', out];
    return {
      ...(await run('qubessec.js', { args, ...settings })),
      madeSecrets: fs.existsSync(join(out, 'default/secrets')),
    };
  }

  it('works as it was built', async () => {
    expect(await exchangeKeys()).toMatchObject({ code: 0, madeSecrets: true });
  });

  it.each([
    ['its entry', () => join(dist, 'qubessec.js')],
    ['a chunk that it would not load', () => chunk('qubessec.js', 'falcon-')],
  ])('stops when %s has changed', async (_, path) => {
    damage(path());
    expect(await exchangeKeys()).toMatchObject({ ...stopped('has changed'), madeSecrets: false });
  });

  it.each(['', '{}', '{"startup":{}}'])('stops when its manifest is %j', async (text) => {
    damage(chunk('qubessec.js', 'integrity-'), () => text);
    expect(await exchangeKeys()).toMatchObject(stopped('manifest'));
  });

  it('stops when an algorithm is faulty', async () => {
    expect(await exchangeKeys({ options: FAULT })).toMatchObject({
      ...stopped('known-answer test'),
      madeSecrets: false,
    });
  });

  it.skipIf(!canUse('Node 20', findNode(20)))('checks itself on Node 20 too', async () => {
    expect(await exchangeKeys({ node: findNode(20) })).toMatchObject({ code: 0 });
    damage(chunk('qubessec.js', 'noble-ml-kem-'));
    expect(await exchangeKeys({ node: findNode(20) })).toMatchObject(stopped('has changed'));
  });
});

describe('the sidecar', () => {
  const program = 'sidecar/main.js';
  const exchange = { decapsulate: 'ledger', ciphertext: 'sender', mode: 'init' };

  async function start(annotations, settings) {
    const sandbox = await Sandbox.of(cluster, pod(annotations));
    const env = { QUBESSEC_ROOT: sandbox.root, QUBESSEC_PLAN: planTextOf(sandbox.pod.spec) };
    return { ...(await run(program, { env, ...settings })), hasKey: fs.existsSync(join(sandbox.keys, 'ledger/key')) };
  }

  it('loads no ASN.1, schema, JOSE or noble code for a key exchange, and so does not check it', async () => {
    const { lazy, startup } = JSON.parse(fs.readFileSync(chunk(program, 'integrity-'), 'utf8'));
    for (const path of Object.keys(lazy)) damage(join(dist, 'sidecar', path));
    expect(await start(exchange)).toMatchObject({ code: 0, hasKey: true });
    const loaded = Object.keys(startup).map((path) => fs.readFileSync(join(dist, 'sidecar', path), 'utf8'));
    for (const marker of ['fromBER', 'ZodError', 'JOSEError', 'keccakP']) expect(loaded.join('')).not.toContain(marker);
  });

  it('stops when its entry has changed', async () => {
    damage(join(dist, program));
    expect(await start(exchange)).toMatchObject({ ...stopped('main.js has changed'), hasKey: false });
  });

  it('stops without running a changed chunk that it needs later', async () => {
    damage(chunk(program, 'api-'), (code) => `process.exit(42);${code}`);
    expect(await start({ encapsulate: 'ledger', publish: 'true' })).toMatchObject(stopped('api-.* has changed'));
  });

  it('stops when an algorithm is faulty', async () => {
    expect(await start(exchange, { options: FAULT })).toMatchObject({ ...stopped('known-answer test'), hasKey: false });
  });
});

describe('the webhook', () => {
  /** Names an API server of the test's own, so that no real cluster is ever found. */
  async function kubeConfig() {
    const server = createServer((_, response) => response.writeHead(503).end()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const cluster = { server: `http://127.0.0.1:${server.address().port}`, 'insecure-skip-tls-verify': true };
    const config = {
      clusters: [{ name: 'test', cluster }],
      contexts: [{ name: 'test', context: { cluster: 'test' } }],
      'current-context': 'test',
    };
    const path = join(temporaryFolder(), 'config');
    fs.writeFileSync(path, JSON.stringify(config));
    return path;
  }

  it('has a worker that runs as it was built', async () => {
    const pool = workerpool.pool(chunk('webhook/main.js', 'worker-'), { workerType: 'thread' });
    onTestFinished(() => pool.terminate(true));
    const { value: key } = await pool.exec('generateKeyPair', [findAlgorithm('Falcon512')]);
    await expect(checkKeyPair(key)).resolves.toBeUndefined();
  });

  it("enters the error state when its worker's code has changed", async () => {
    damage(chunk('webhook/main.js', 'worker-'));
    const { output } = await run('webhook/main.js', { env: { KUBECONFIG: await kubeConfig() }, until: 'has changed' });
    expect(output).toMatch(/Self-test failed: .*worker-.* has changed/);
  });
});

describe('the build', () => {
  const rebuild = () => execFileSync(process.execPath, [join(ROOT, '.scripts/build.js'), dist], { stdio: 'inherit' });

  it.each([
    ['', '@noble/post-quantum'],
    ['webhook', 'fastify'],
    ['sidecar', 'hpke'],
  ])('leaves the licences of what %j holds beside it', (folder, name) => {
    const notices = fs.readFileSync(join(dist, folder, 'THIRD-PARTY-NOTICES.txt'), 'utf8');
    expect(notices).toMatch(new RegExp(`^${name} \\d[^=]*Permission is hereby granted`, 'm'));
  });

  it.each(['', 'webhook', 'sidecar'])('puts into %j only packages that npm audit --omit=dev sees', (folder) => {
    const notices = fs.readFileSync(join(dist, folder, 'THIRD-PARTY-NOTICES.txt'), 'utf8');
    const bundled = [...notices.matchAll(/={80}\n\n(\S+ \S+) \(/g)].map(([, nameAndVersion]) => nameAndVersion);
    const audited = Object.entries(JSON.parse(fs.readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).packages)
      .filter(([, { dev }]) => !dev)
      .map(([path, { version }]) => `${path.split('node_modules/').at(-1)} ${version}`);
    expect(bundled.length).toBeGreaterThan(0);
    expect(bundled.filter((name) => !audited.includes(name))).toEqual([]);
  });

  it('leaves no chunk of an earlier build, even when two builds run at once', async () => {
    const stale = join(dist, 'chunks/earlier.js');
    fs.writeFileSync(stale, '');
    fs.rmSync(join(dist, 'qubessec.js'));
    const builds = [1, 2].map(() => run('', { options: [join(ROOT, '.scripts/build.js')], env: process.env }));
    expect(await Promise.all(builds)).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect(fs.existsSync(stale)).toBe(false);
    expect(await run('qubessec.js', { args: ['algorithms'] })).toMatchObject({ code: 0 });
  });

  it('mends a damaged file, though no source has changed', async () => {
    fs.appendFileSync(join(dist, 'qubessec.js'), '\n');
    rebuild();
    expect(await run('qubessec.js', { args: ['algorithms'] })).toMatchObject({ code: 0 });
  });
});
