import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { debianCommand, unpackDebianPackages } from '../../support/debian.ts';
import { succeeded } from '../harness/processes.ts';
import { KEYS, hasEnded, sidecarStatus } from '../pods/manifests.ts';
import * as cluster from '../support/index.ts';
import { POSTGRES_IMAGE, REDIS_IMAGE, api, podExec, podLogs, waitFor, waitForPod } from '../support/index.ts';
import { APP_PORTS, TunnelPods, appCommand, fetchText, metric, sidecarLog, tlsPort } from './pods.ts';

/** A ServerHello's key_share extension: its type and length, the group X25519MLKEM768, and the share's length. */
const POST_QUANTUM_SHARE = Buffer.from('0033' + '0464' + '11ec' + '0460', 'hex');

const run = async ({ metadata }, ...command) =>
  succeeded(await podExec(metadata.namespace, metadata.name, command)).stdout;

/** Records the packets to and from a Pod's port. Gives a function that stops and gives them. */
async function capture({ status }, port) {
  const args = [
    '-i',
    'any',
    '-Z',
    'root',
    '--immediate-mode',
    '-U',
    '-w',
    '-',
    `host ${status.podIP} and tcp port ${port}`,
  ];
  const tcpdump = spawn(...debianCommand(await unpackDebianPackages(['tcpdump']), '/usr/bin/tcpdump', args));
  cluster.afterwards(() => tcpdump.kill());
  const chunks = [];
  let messages = '';
  tcpdump.stdout.on('data', (chunk) => chunks.push(chunk));
  tcpdump.stderr.on('data', (chunk) => (messages += chunk));
  await waitFor('tcpdump', () => expect(messages).toContain('listening on') ?? true);
  return async () => {
    // Plain text that the capture must show, after all that came before it.
    connect(port, status.podIP)
      .end('the end of the capture')
      .resume()
      .on('error', () => {});
    await waitFor('the capture', () => Buffer.concat(chunks).includes('the end of the capture'));
    tcpdump.kill();
    return Buffer.concat(chunks);
  };
}

describe.runIf(cluster.hasLocalNode)('tunnels', () => {
  let pods, server, client, firstCredentials;

  const serverLog = () => podLogs(pods.data, 'server');
  const traffic = async () => JSON.parse(await fetchText(client, 8000));
  const expiryOf = (pod) => metric(pod, 'identity_expiration_timestamp_seconds{identity="short"}');
  const patchCA = (spec) => api.patch('QuantumCertificate', pods.keys, 'short', { spec });

  async function credentialsOf(pod, folder) {
    const read = `cd -P ${KEYS}/${folder}/..data && cat tls.crt && echo @ && cat tls.key`;
    const [cert, key] = (await run(pod, 'sh', '-c', read)).split('@');
    return { cert, key };
  }

  // Steady traffic starts here, under certificates that last 30 s, and goes on during all of the tests.
  beforeAll(async () => {
    await cluster.loadDebianImage(POSTGRES_IMAGE);
    await cluster.loadDebianImage(REDIS_IMAGE);
    pods = await TunnelPods.create();
    await Promise.all([pods.createCA('short', { duration: '30s' }), pods.createCA('workloads')]);
    server = await pods.startServer('server', 'short', { annotations: { refresh: '2s' } });
    client = await pods.startClient('client', server, {
      annotations: {
        refresh: '2s',
        'identity.other': `${pods.keys}/workloads`,
        'refresh.other': '1h',
        'connect.wrong': `7010:${server.status.podIP}:${tlsPort(APP_PORTS.guarded)}`,
        'allow.wrong': `${pods.data}/postgres`,
      },
      container: { command: appCommand('steady') },
    });
    firstCredentials = await credentialsOf(client, 'short');
  });
  beforeEach(() => pods.showLogsOnFailure());

  it('carry psql to PostgreSQL, with a post-quantum key exchange and no plain text on the wire', async () => {
    const start =
      'echo letmein > /tmp/pw && initdb -D /tmp/db -U app --pwfile /tmp/pw -A scram-sha-256 --no-sync && exec postgres -D /tmp/db -k /tmp';
    const startupProbe = {
      periodSeconds: 1,
      failureThreshold: 120,
      exec: { command: ['pg_isready', '-h', 'localhost'] },
    };
    const postgres = await pods.startServer('postgres', 'workloads', {
      ports: { db: 5432 },
      container: { image: POSTGRES_IMAGE, command: ['sh', '-c', start], startupProbe },
    });
    const psql = await pods.startClient('psql', postgres, { container: { image: POSTGRES_IMAGE } });
    const stop = await capture(postgres, 15432);
    const url = 'postgresql://app:letmein@localhost/postgres?sslmode=disable';
    expect(await run(psql, 'psql', url, '-Atc', "select upper('card number'), current_setting('ssl')")).toBe(
      'CARD NUMBER|off\n',
    );
    const packets = await stop();
    expect(packets.includes(POST_QUANTUM_SHARE)).toBe(true);
    expect(['card number', 'CARD NUMBER', 'SCRAM', 'spiffe'].filter((text) => packets.includes(text))).toEqual([]);
  });

  it("carry redis-cli to Redis likewise, and the example's Job completes", async () => {
    const namespace = await cluster.freshNamespace();
    const example = readFileSync(join(cluster.ROOT, 'examples/tunnel.yaml'), 'utf8');
    // The cluster has no registry and no DNS, and the test image has no entrypoint that runs its arguments.
    const documents = example.replaceAll('redis:8-alpine', REDIS_IMAGE).replaceAll('args:', 'command:').split('---\n');
    const job = documents.pop();
    const apply = (input) => cluster.kubectl(['apply', `--namespace=${namespace}`, '--filename=-'], { input });
    await apply(documents.join('---\n'));
    const stop = await capture(await waitForPod(namespace, 'redis'), 16379);
    const { clusterIP } = (await api.get('Service', namespace, 'redis')).spec;
    await apply(`${job}      hostAliases: [{ ip: ${clusterIP}, hostnames: [redis] }]\n`);

    const inNamespace = (...args) => cluster.kubectl([`--namespace=${namespace}`, ...args]);
    await inNamespace('wait', 'job/counter', '--for=condition=Complete', '--timeout=2m');
    expect(await inNamespace('logs', 'job/counter', '-c', 'app', '--tail=1')).toBe('1\n');
    const packets = await stop();
    expect([packets.includes(POST_QUANTUM_SHARE), packets.includes('visits')]).toEqual([true, false]);
  });

  it('deliver what an app wrote just before it exited, and then let its Pod end', async () => {
    const spec = { restartPolicy: 'Never', terminationGracePeriodSeconds: 30 };
    const pod = await api.create(
      pods.clientManifest('upload', server, { container: { command: appCommand('upload') }, spec }),
    );
    await waitFor('the drain', async () => (await sidecarLog(pod)).includes('open connections: 1'));
    await run(server, 'kill', '-USR2', '1');
    const ended = await waitForPod(pods.shop, 'upload', hasEnded);
    expect([ended.status.phase, sidecarStatus(ended).state.terminated.exitCode]).toEqual(['Succeeded', 0]);
    expect(await serverLog()).toContain('upload: 1048576\n');
  });

  it('let no byte through to the app from a client that is refused, or to a server with the wrong name', async () => {
    const guarded = { host: server.status.podIP, port: tlsPort(APP_PORTS.guarded) };
    const dialTls = (options) => connectTls({ ...guarded, rejectUnauthorized: false, ...options });
    const send = (socket, text) =>
      socket
        .on('error', () => {})
        .end(text)
        .resume();
    const sendFrom = ({ metadata }, port) =>
      podExec(metadata.namespace, metadata.name, ['sh', '-c', `echo refused | nc 127.0.0.1 ${port}`]);
    const logs = (pod, pattern) => waitFor(`${pattern} in the log`, async () => pattern.test(await sidecarLog(pod)));

    const web = await pods.startClient('web', server, { spec: { serviceAccountName: 'web' } });
    await sendFrom(web, APP_PORTS.guarded);
    await logs(server, RegExp(`from [\\d.]+ failed \\(not_allowed\\). It is ${pods.shop}/web`));
    await logs(web, /allow may not list this Pod/);

    send(dialTls(await credentialsOf(client, 'other')), 'refused');
    await logs(server, /\(untrusted\). Its certificate is not from this Pod's identity CA/);
    send(dialTls({ ...(await credentialsOf(client, 'short')), ecdhCurve: 'X25519' }), 'refused');
    await logs(server, /\(handshake_failed\). It offers no post-quantum key exchange/);
    send(connect(guarded), 'refused');
    await logs(server, /guarded.*\(handshake_failed\). It does not speak TLS/);
    const { validToDate } = new X509Certificate(firstCredentials.cert);
    await waitFor('the first certificate to expire', () => Date.now() > validToDate.getTime() + 1000);
    send(dialTls(firstCredentials), 'refused');
    await logs(server, /\(untrusted\). Its certificate has expired/);
    expect(await serverLog()).not.toContain('guarded');

    // The server allows this client, so it may open a connection to its app. It has nothing to pass on.
    await sendFrom(client, 7010);
    await logs(client, RegExp(`Tunnel wrong.*\\(not_allowed\\). It is ${pods.data}/default`));
    await once(send(dialTls(await credentialsOf(client, 'short')), 'allowed'), 'close');
    await waitFor('the allowed client', async () => (await serverLog()).includes('guarded: allowed'));
    expect(await serverLog()).not.toContain('refused');
  });

  it('warn of the one app port that is open to other Pods', async () => {
    const warnings = async () => (await sidecarLog(server)).match(/port \d+ beyond the loopback/g);
    expect(await waitFor('the warning', warnings)).toEqual([`port ${APP_PORTS.upload} beyond the loopback`]);
  });

  it('lose no request through renewals, an outage of the webhook and of the API server, and a rotation', async () => {
    const both = (check) => Promise.all([server, client].map(check));
    async function moreTraffic() {
      const { answered } = await traffic();
      await waitFor('traffic', async () => {
        const now = await traffic();
        return now.failures.length > 0 || now.answered >= answered + 10;
      });
      expect((await traffic()).failures).toEqual([]);
    }

    // The outage must not outlast the certificates, however slow the machine is.
    const firstExpiry = new X509Certificate(firstCredentials.cert).validToDate / 1000;
    await both((pod) => waitFor('two renewals', async () => (await expiryOf(pod)) >= firstExpiry + 25));
    await patchCA({ identity: { duration: '1h' } });
    await both((pod) => waitFor('a renewal', async () => (await expiryOf(pod)) > Date.now() / 1000 + 1800));
    await moreTraffic();

    await cluster.stopWebhook();
    await both((pod) => waitFor('a failed refresh', async () => (await sidecarLog(pod)).includes('keeps the files')));
    await moreTraffic();
    await Promise.all([cluster.restartApiServer(), moreTraffic()]);
    await cluster.restoreRelease();

    // A new certificate under the new root comes with a cross-certificate.
    await patchCA({ revision: 2 });
    const certificatesOf = async (pod) => (await credentialsOf(pod, 'short')).cert.match(/BEGIN/g).length;
    await both((pod) => waitFor('the new root', async () => (await certificatesOf(pod)) === 2));
    await moreTraffic();

    const statuses = await both(({ metadata }) => api.get('Pod', metadata.namespace, metadata.name));
    expect(statuses.map((pod) => sidecarStatus(pod).restartCount)).toEqual([0, 0]);
    console.log(`${(await traffic()).answered} pairs of requests, and none lost`);
  });
});
