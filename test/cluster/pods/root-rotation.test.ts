import { beforeAll, expect, test } from 'vitest';
import {
  NODE_IMAGE,
  api,
  containerStatuses,
  freshNamespace,
  isPodReady,
  podExec,
  podLogs,
  waitFor,
} from '../support/index.ts';
import { KEYS, annotatedPod, create } from './manifests.ts';

const KIND = 'QuantumCertificate';

const READ_FILES = `
  const fs = require('node:fs');
  const tls = require('node:tls');
  function files() {
    const folder = fs.realpathSync('${KEYS}/tls/..data');
    const [cert, key, ca] = ['tls.crt', 'tls.key', 'ca.crt'].map((name) => fs.readFileSync(folder + '/' + name));
    return { cert, key, ca };
  }`;

// It learns of a new certificate only from a watch on the file, as many servers do.
const SERVER = `${READ_FILES}
  const server = tls.createServer({ ...files(), requestCert: true }, (socket) =>
    socket.on('error', console.error).end(socket.getPeerCertificate().serialNumber),
  );
  (function watch() {
    const watcher = fs.watch('${KEYS}/tls/tls.crt', () => {
      watcher.close();
      watch();
      server.setSecureContext(files());
    });
  })();
  server.on('tlsClientError', (error) => console.log(error.message)).listen(8443, () => console.log('listening'));`;

// Each call is a new handshake, and prints the serial numbers of both ends or why it failed.
const CLIENT = `${READ_FILES}
  (async () => {
    for (;;) {
      try {
        const socket = tls.connect({ ...files(), host: process.env.SERVER, port: 8443, servername: 'server' });
        await require('node:events').once(socket, 'secureConnect');
        const { serialNumber } = socket.getPeerCertificate();
        const answer = (await socket.toArray()).join('');
        console.log(answer ? 'ok ' + serialNumber + ' ' + answer : 'failed: the server refused us');
      } catch (error) {
        console.log('failed: ' + error.message);
      }
      await require('node:timers/promises').setTimeout(100);
    }
  })();`;

/** Gives the Deployment's Pod once it is ready. */
async function deploy(namespace, name, script, annotations, env) {
  const container = { image: NODE_IMAGE, command: ['node', '-e', script], env };
  const { metadata, spec } = annotatedPod(namespace, name, { 'certificate.tls': name, ...annotations }, { container });
  const labels = { app: name };
  const template = { metadata: { labels, annotations: metadata.annotations }, spec };
  await api.create({
    kind: 'Deployment',
    metadata: { namespace, name },
    spec: { selector: { matchLabels: labels }, template },
  });
  return waitFor(`the Pod of ${name}`, async () =>
    (await api.list('Pod', namespace, { labelSelector: `app=${name}` })).find(isPodReady),
  );
}

const namespaces = {};
beforeAll(async () => {
  for (const first of ['server', 'client']) namespaces[first] = await freshNamespace();
});

test.concurrent.for([
  ['server', 'client'],
  ['client', 'server'],
])(
  'two Deployments lose no call while their root, the %s and then the %s are rotated',
  { timeout: 150_000 },
  async (order) => {
    const namespace = namespaces[order[0]];
    await create(namespace, KIND, 'root', { certType: 'ca' });
    for (const name of order) await create(namespace, KIND, name, { parentCARef: { name: 'root' } });
    const server = await deploy(namespace, 'server', SERVER);
    await waitFor('the server to listen', async () =>
      (await podLogs(namespace, server.metadata.name)).includes('listening'),
    );
    const client = await deploy(namespace, 'client', CLIENT, { trust: 'root' }, [
      { name: 'SERVER', value: server.status.podIP },
    ]);

    const calls = async () => (await podLogs(namespace, client.metadata.name)).split('\n').slice(0, -1);
    const serialOf = async (name) => (await api.get(KIND, namespace, name)).status.serialNumber.toUpperCase();
    const rootsIn = async (folder) => {
      const { stdout } = await podExec(namespace, client.metadata.name, [
        'node',
        '-p',
        `fs.readFileSync('${KEYS}/${folder}/ca.crt', 'utf8')`,
      ]);
      return stdout.match(/BEGIN CERTIFICATE/g)?.length;
    };

    /** Changes a certificate, and waits for a call in which both ends have their current ones. */
    async function change(name, patch) {
      await api.patch(KIND, namespace, name, patch);
      await waitFor(
        `the Secret of ${name}`,
        async () => !(await api.get(KIND, namespace, name)).metadata.annotations['qubessec.io/unsettled'],
      );
      const [before, expected] = [(await calls()).length, `ok ${await serialOf('server')} ${await serialOf('client')}`];
      // The kubelet refreshes the volumes of a Pod that has changed, and otherwise once a minute.
      let nudgedAt = 0;
      await waitFor(
        `a call after the change of ${name}`,
        async () => {
          const lines = await calls();
          if (lines.slice(before).includes(expected) && nudgedAt > 0) return true;
          if (Date.now() - nudgedAt > 2000) {
            const annotations = { nudged: String((nudgedAt = Date.now())) };
            for (const pod of [server, client])
              await api.patch('Pod', namespace, pod.metadata.name, { metadata: { annotations } });
          }
          throw new Error(`The last call: ${lines.at(-1)}`);
        },
        { timeout: 40_000, interval: 250 },
      );
    }

    await change('root', { spec: { revision: 2 } });
    for (const name of order) await change(name, { spec: { revision: 2 } });
    expect([await rootsIn('tls'), await rootsIn('root')]).toEqual([2, 2]);

    await change('root', { spec: { oldestRevision: 2 } });
    for (const name of order) await change(name, { metadata: { annotations: { 'qubessec.io/renew': 'force' } } });
    expect([await rootsIn('tls'), await rootsIn('root')]).toEqual([1, 1]);

    const lines = await calls();
    expect(lines.filter((line) => !line.startsWith('ok '))).toEqual([]);
    // One pair of certificates to begin with, and another after each change of a leaf.
    expect(new Set(lines).size).toBe(5);
    for (const pod of [server, client]) {
      const statuses = containerStatuses(await api.get('Pod', namespace, pod.metadata.name));
      expect(statuses.map(({ restartCount }) => restartCount)).toEqual([0, 0]);
    }
  },
);

test('the API server stores limits and name constraints, and a Secret that has a copy of them', async () => {
  const namespace = namespaces.server;
  const nameConstraints = { permitted: { dnsDomains: ['svc'] } };
  await create(namespace, KIND, 'limited', { certType: 'ca', nameConstraints, maxPathLength: 1 });
  await api.patch(KIND, namespace, 'limited', {
    spec: { limits: { dnsNames: ['*.{namespace}.svc'], maxDuration: '24h' } },
  });
  const { status } = await create(namespace, KIND, 'middle', { certType: 'ca', parentCARef: { name: 'limited' } });
  expect(status.ancestors).toMatchObject([{ name: 'limited', limits: { maxDuration: '24h' } }]);

  await api.remove(KIND, namespace, 'limited');
  const leaf = (name) =>
    create(namespace, KIND, 'leaf', { parentCARef: { name: 'middle' }, subjectAltNames: [name], duration: '12h' });
  await expect(leaf('api.other.svc')).rejects.toThrow('is outside the limits of CA "limited"');
  expect((await leaf(`api.${namespace}.svc`)).status.status).toBe('Success');
});
