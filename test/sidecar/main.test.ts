import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { planTextOf } from '../../webhook/pods/pod.ts';
import { clusterWithKeys, pod } from '../support/pods.ts';
import { Sandbox } from '../support/sidecar.ts';

const cluster = await clusterWithKeys();

/** Starts the program, and gives its first line of log and its exit. */
async function startProgram(sandbox, plan, flags = []) {
  const env = { QUBESSEC_ROOT: sandbox.root, QUBESSEC_PLAN: plan };
  const child = spawn(
    process.execPath,
    ['--no-warnings', ...flags, join(import.meta.dirname, '../../sidecar/main.ts')],
    { env },
  );
  onTestFinished(() => child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  const output = text(child.stdout);
  const [line] = await once(createInterface(child.stderr), 'line');
  return { child, exit, output, line: JSON.parse(line) };
}

it('serves until SIGTERM, and then ends with success', async () => {
  const sandbox = await Sandbox.of(cluster, pod({ decapsulate: 'ledger', ciphertext: 'sender' }));
  const { child, exit, line } = await startProgram(sandbox, planTextOf(sandbox.pod.spec));
  expect(line).toMatchObject({ level: 'info', msg: 'The keys are ready: ledger' });
  expect((await sandbox.call('/v1/keys')).body.keys).toHaveLength(1);
  child.kill('SIGTERM');
  expect(await exit).toEqual([0, null]);
});

it('ends by itself in the mode init', async () => {
  const sandbox = await Sandbox.of(cluster, pod({ certificate: 'web', mode: 'init' }));
  const { exit } = await startProgram(sandbox, planTextOf(sandbox.pod.spec));
  expect([await exit, sandbox.list()]).toEqual([[0, null], ['web']]);
});

it('loads no code for requests or for the API server in a Pod that has no identity and no sealed value', async () => {
  const sandbox = await Sandbox.of(cluster, pod({ certificate: 'web', mode: 'init' }));
  const listModules = `import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) });`;
  const flags = ['--import', `data:text/javascript,${encodeURIComponent(listModules)}`];
  const loaded = await (await startProgram(sandbox, planTextOf(sandbox.pod.spec), flags)).output;
  expect(loaded).toContain('sidecar/actions/certificate.ts');
  expect(loaded).not.toMatch(/sidecar\/(requests|api-client)|pod-request|hpke/);
});

it('fails with the remedy when the plan is of a later version', async () => {
  const { exit, line } = await startProgram(await Sandbox.of(cluster, pod({ sign: 'signer' })), '{"version":2}');
  expect(line).toMatchObject({ level: 'error', msg: expect.stringContaining('Use the sidecar image of') });
  expect(await exit).toEqual([1, null]);
});
