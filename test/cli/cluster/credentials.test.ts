import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer as createProxy } from 'node:http';
import { createServer } from 'node:https';
import { connect as connectTo } from 'node:net';
import { delimiter, join } from 'node:path';
import { pipeline } from 'node:stream';
import { spawnSync } from 'node:child_process';
import { afterAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../../cli/cluster/connection.ts';
import { proxyFor } from '../../../cli/cluster/proxy.ts';
import { builtCommand } from '../../support/built-command.ts';
import { clientCertificates } from '../../support/client-certificates.ts';
import { scratchFolder } from '../../support/offline.ts';

const { ca, clients } = clientCertificates(['server', 'ada']);
/** Answers with what it knows of the caller. */
const server = createServer({ ...clients[0], ca, requestCert: true, rejectUnauthorized: false }, (request, response) =>
  response.end(JSON.stringify({ ...request.headersDistinct, client: request.socket.getPeerCertificate().subject?.CN })),
);
await once(server.listen(0, '127.0.0.1'), 'listening');
afterAll(() => void server.close());

let folder;
beforeEach(() => void (folder = scratchFolder()));

function kubeconfig(user, cluster = {}) {
  const own = { server: `https://127.0.0.1:${server.address().port}`, 'insecure-skip-tls-verify': true, ...cluster };
  const contexts = [{ name: 'test', context: { cluster: 'test', user: 'test' } }];
  const users = [{ name: 'test', user }];
  const config = { clusters: [{ name: 'test', cluster: own }], users, contexts, 'current-context': 'test' };
  writeFileSync(join(folder, 'config'), JSON.stringify(config));
  return join(folder, 'config');
}

async function seenByServer(env) {
  const { client } = await connect({}, env);
  return client.request('GET', '/').finally(client.close);
}

/** A plug-in beside the kubeconfig, named by a relative path. */
function plugin(script, fields = {}) {
  mkdirSync(join(folder, 'bin'));
  writeFileSync(join(folder, 'bin/login'), `#!/bin/sh\n${script}`, { mode: 0o755 });
  return { exec: { apiVersion: 'client.authentication.k8s.io/v1', command: './bin/login', ...fields } };
}

const printing = (status) => `printf %s '${JSON.stringify({ kind: 'ExecCredential', status })}'`;

it('reads tokenFile, impersonates groups, and passes over an empty file', async () => {
  writeFileSync(join(folder, 'token'), 'from-file\n');
  writeFileSync(join(folder, 'empty'), '# nothing yet\n');
  const user = {
    tokenFile: 'token',
    as: 'ada',
    'as-groups': ['a', 'b'],
    'as-uid': '7',
    'as-user-extra': { 'a.io/b': ['c'] },
  };
  expect(await seenByServer({ KUBECONFIG: [join(folder, 'empty'), kubeconfig(user)].join(delimiter) })).toMatchObject({
    authorization: ['Bearer from-file'],
    'impersonate-user': ['ada'],
    'impersonate-group': ['a', 'b'],
    'impersonate-uid': ['7'],
    'impersonate-extra-a.io%2fb': ['c'],
  });
});

describe('a login plug-in', () => {
  it('is told of the cluster, and runs once for a command', async () => {
    const fields = { provideClusterInfo: true, env: [{ name: 'LOG', value: join(folder, 'log') }] };
    const user = plugin(`echo "$KUBERNETES_EXEC_INFO" >> "$LOG"; ${printing({ token: 'from-plugin' })}`, fields);
    const extensions = [{ name: 'client.authentication.k8s.io/exec', extension: { audience: 'shop' } }];
    const env = { KUBECONFIG: kubeconfig(user, { extensions }) };

    for (let run = 0; run < 2; run++) expect((await seenByServer(env)).authorization).toEqual(['Bearer from-plugin']);
    expect(JSON.parse(readFileSync(join(folder, 'log'), 'utf8'))).toMatchObject({
      apiVersion: 'client.authentication.k8s.io/v1',
      kind: 'ExecCredential',
      spec: {
        interactive: false,
        cluster: { server: expect.stringContaining('127.0.0.1'), config: { audience: 'shop' } },
      },
    });
  });

  it('can give a client certificate', async () => {
    const user = plugin(printing({ clientCertificateData: clients[1].cert, clientKeyData: clients[1].key }));
    expect((await seenByServer({ KUBECONFIG: kubeconfig(user) })).client).toBe('ada');
  });

  it.each([
    ['exit 3', {}, /failed with exit code 3\.$/],
    ['echo hunter2', {}, /printed no ExecCredential with a token or a client certificate\.$/],
    ['', { command: './absent', installHint: 'Install it with brew.' }, /cannot be started.*Install it with brew\.$/],
    ['', { interactiveMode: 'Always' }, /needs a terminal/],
  ])('that runs %j with %j gets a clear error', async (script, fields, message) => {
    await expect(seenByServer({ KUBECONFIG: kubeconfig(plugin(script, fields)) })).rejects.toThrow(message);
  });

  it.runIf(process.platform === 'linux')('can show a device code and read the terminal', () => {
    const user = plugin(
      'echo "Your code is ABCD" >&2; read answer; echo "got $answer, $KUBERNETES_EXEC_INFO" >&2; exit 1',
    );
    const env = { ...process.env, KUBECONFIG: kubeconfig(user), NODE: process.execPath, COMMAND: builtCommand() };
    const args = ['--quiet', '--command', '"$NODE" "$COMMAND" inspect qkkp/a', '/dev/null'];
    const { stdout } = spawnSync('script', args, { env, input: 'yes\n', encoding: 'utf8', timeout: 20_000 });
    expect(stdout).toMatch(/Your code is ABCD\s+got yes, .*"interactive":true/);
  });
});

describe('HTTPS_PROXY', () => {
  it('carries the requests', async () => {
    const tunnels = [];
    const proxy = createProxy().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(socket, connectTo(server.address().port, '127.0.0.1'), socket, () => {});
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void proxy.close());

    const KUBECONFIG = kubeconfig({ token: 'plain' }, { server: 'https://api.invalid:6443' });
    const seen = await seenByServer({ KUBECONFIG, HTTPS_PROXY: `127.0.0.1:${proxy.address().port}` });
    expect([tunnels, seen.authorization]).toEqual([['api.invalid:6443'], ['Bearer plain']]);
  });

  it.each([
    ['api.example.com', '', true],
    ['localhost:6443', '', false],
    ['127.0.0.2', '', false],
    ['[::1]:6443', '', false],
    ['api.example.com', '*', false],
    ['api.example.com', 'other.org, Example.com', false],
    ['example.com', '.example.com', true],
    ['badexample.com', 'example.com', true],
    ['api.example.com:6443', '*.example.com:6443', false],
    ['api.example.com', 'example.com:6443', true],
    ['10.1.2.3:6443', '10.0.0.0/8', false],
    ['11.1.2.3', '10.0.0.0/8,bad/99', true],
    ['[fd00::1]', 'fd00::/8', false],
  ])('for %s with no_proxy=%s is used: %s', (host, no_proxy, isUsed) => {
    const env = { https_proxy: 'http://proxy.invalid', no_proxy };
    expect(proxyFor(`https://${host}`, env)).toBe(isUsed ? env.https_proxy : undefined);
  });
});
