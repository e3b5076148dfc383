// The sidecar's own decisions about peers. What the API server adds is tested on the real one, in test/cluster/pods.
import { createHash, hkdfSync, randomUUID } from 'node:crypto';
import { EventEmitter, on } from 'node:events';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { publicationName } from '../../../shared/api/publication.ts';
import { ApiStatusError } from '../../../sidecar/api-client.ts';
import { resource } from '../../support/memory-cluster.ts';
import { clusterWithKeys, grantApi, pod, podUser, rotate } from '../../support/pods.ts';
import { Sandbox, eventually, startSidecar } from '../../support/sidecar.ts';

const KIND = 'QuantumEncapsulateSecret';
let cluster;
let watches;
let isDown;

beforeEach(async () => {
  cluster = await clusterWithKeys();
  grantApi(cluster);
  watches = new EventEmitter();
  isDown = false;
});

const publications = () => cluster.list(KIND).filter(({ status }) => status.publisher);
const publicationOf = ({ identity }) => cluster.get(KIND, publicationName(identity.uid, 'ledger'));
const announce = (type, object) => watches.emit('event', `${JSON.stringify({ type, object })}\n`);

function withdraw(client) {
  const object = publicationOf(client);
  cluster.remove(KIND, object.metadata.name);
  announce('DELETED', object);
}

/** A watch delivers all that was announced since the listing before it. */
function api(identity) {
  let events;
  return {
    async call(method, path, body) {
      if (isDown) throw new ApiStatusError(503, 'down');
      if (method === 'GET')
        return cluster.get(KIND, path.split('/').at(-1)) ?? Promise.reject(new ApiStatusError(404, 'none'));
      const { object } = await cluster.send(body, podUser(identity));
      announce('MODIFIED', object);
      return object;
    },
    async *fetch(path, signal) {
      if (isDown) throw new ApiStatusError(503, 'down');
      if (!path.includes('watch=true')) {
        events = on(watches, 'event');
        yield JSON.stringify({ metadata: { resourceVersion: '1' }, items: publications() });
        return;
      }
      const current = events;
      signal.addEventListener('abort', () => current.return());
      for await (const [line] of current) yield line;
    },
  };
}

const clientPod = (name, options) => pod({ encapsulate: 'ledger', publish: 'true', ...options }, {}, { name });
const startClient = (name, options) => startSidecar(cluster, clientPod(name, options), api);
const startServer = (options) => startSidecar(cluster, pod({ decapsulate: 'ledger', peers: 'true', ...options }), api);
const peersOf = (server) => server.list('ledger/peers/default');
const keyOf = (server, name) => server.read(`ledger/peers/default/${name}/key`);
const agreed = (server, client) =>
  eventually(() => expect(keyOf(server, client.identity.name)).toEqual(client.read('ledger/key')));

it('has the present peers before the app starts, and follows those that come and go', async () => {
  const first = await startClient('first');
  const server = await startServer();
  expect(keyOf(server, 'first')).toEqual(first.read('ledger/key'));
  expect(server.list('ledger/peers/default/first')).toEqual(['fingerprint', 'from', 'key']);
  expect(String(server.read('ledger/peers/default/first/from'))).toBe('system:serviceaccount:default:default');
  await agreed(server, await startClient('second'));
  withdraw(first);
  await eventually(() => expect(peersOf(server)).toEqual(['second']));
});

it('derives a published key as the documentation says', async () => {
  const client = await startClient('client', { salt: '01', info: '0203' });
  const { ciphertext, recipient, author } = publicationOf(client).status;
  await cluster.apply(
    resource('QuantumDecapsulateSecret', 'opened', { privateKeyRef: { name: 'ledger' }, ciphertext }),
  );
  const parts = [Buffer.from(recipient, 'hex'), Buffer.from(author), Buffer.from(client.identity.uid), Buffer.of(2, 3)];
  const digest = createHash('sha256').update(Buffer.concat(parts.flatMap((part) => [Buffer.of(0, part.length), part])));
  const info = Buffer.concat([Buffer.from('qubessec.io/v1 peer key'), digest.digest()]);
  const key = hkdfSync('sha256', cluster.entries('opened').shared_secret, Buffer.of(1), info, 32);
  expect(client.read('ledger/key')).toEqual(Buffer.from(key));
});

it('lists a few publications at a time, since their publishers decide their size', async () => {
  const paths = [];
  const noting = (identity, real = api(identity)) => ({
    fetch: (path, signal) => paths.push(path) && real.fetch(path, signal),
  });
  await startSidecar(cluster, pod({ decapsulate: 'ledger', peers: 'true' }), (identity) => noting(identity));
  expect(new URL(paths[0], 'https://api').searchParams.get('limit')).toBe('5');
});

it('repeats a page or a watch that was throttled, after the wait that was asked for', async () => {
  await startClient('one');
  const requests = [];
  const throttling = (identity) => ({
    async *fetch(path, signal) {
      const isFirstTry = !requests.some((earlier) => earlier.path === path);
      requests.push({ path, at: performance.now() });
      if (isFirstTry) throw new ApiStatusError(path.includes('watch=true') ? 503 : 429, 'Too many requests', '1');
      yield* api(identity).fetch(path, signal);
    },
  });
  const server = await startSidecar(cluster, pod({ decapsulate: 'ledger', peers: 'true' }), throttling);
  expect(peersOf(server)).toEqual(['one']);

  await vi.waitFor(() => expect(requests).toHaveLength(4), { timeout: 10_000 });
  expect(requests.map(({ path }) => path.includes('watch=true'))).toEqual([false, false, true, true]);
  expect(requests[1].at - requests[0].at).toBeGreaterThan(990);
});

it('has its publication left out of backups', async () => {
  const { metadata } = publicationOf(await startClient('one'));
  expect(metadata.labels).toMatchObject({ 'velero.io/exclude-from-backup': 'true' });
});

it('goes back to a superseded publication when the newer one is being deleted', async () => {
  const server = await startServer();
  const [earlier, later] = [await startClient('db-0'), await startClient('db-0')];
  await agreed(server, later);
  const { metadata, ...rest } = publicationOf(later);
  announce('MODIFIED', cluster.store({ ...rest, metadata: { ...metadata, deletionTimestamp: cluster.now } }));
  await agreed(server, earlier);
});

describe('a Pod that returns', () => {
  it('with an empty tmpfs replaces its ciphertext, and with its tmpfs leaves it', async () => {
    const [server, client] = [await startServer(), await startClient('client')];
    const before = client.read('ledger/key');
    await client.start();
    expect(publicationOf(client).status.revision).toBe(1);
    client.emptyTmpfs();
    await client.start();
    expect(client.read('ledger/key')).not.toEqual(before);
    await agreed(server, client);
  });

  it("under the same name keeps its key while its predecessor's ciphertext lingers and goes", async () => {
    const server = await startServer();
    const [earlier, later] = [await startClient('db-0'), await startClient('db-0')];
    await agreed(server, later);
    announce('MODIFIED', publicationOf(earlier));
    await server.start();
    withdraw(earlier);
    await agreed(server, await startClient('marker'));
    expect(keyOf(server, 'db-0')).toEqual(later.read('ledger/key'));
  });
});

it('ignores a resource that is no publication, and one that it cannot open harms no other', async () => {
  const server = await startServer();
  const honest = await startClient('honest');
  const forged = (podName, status, podUID = randomUUID()) => ({
    metadata: { namespace: 'default', name: publicationName(podUID, 'ledger') },
    status: { ...publicationOf(honest).status, publisher: { podName, podUID }, ...status },
  });
  announce('ADDED', forged('short', { ciphertext: '00' }));
  announce('ADDED', forged('../../escaped'));
  announce('ADDED', forged('waiting', { status: 'Pending' }));
  announce('ADDED', { ...forged('misnamed'), metadata: { namespace: 'default', name: 'sender' } });
  announce('ADDED', forged('copycat'));
  await agreed(server, await startClient('marker'));
  expect([server.list('ledger'), peersOf(server)]).toEqual([['peers'], ['copycat', 'honest', 'marker']]);
  expect(keyOf(server, 'copycat')).not.toEqual(keyOf(server, 'honest'));
  expect(server.logs).toContainEqual(expect.stringMatching(/"default\/short" gets no key.*1 bytes/));
});

it('holds no more than max-peers, and gives a freed place to one that waited', async () => {
  const server = await startServer({ 'max-peers': '1' });
  const [first, second] = [await startClient('first'), await startClient('second')];
  await eventually(() => expect(server.logs.at(-1)).toContain('wait for a place'));
  expect(peersOf(server)).toEqual(['first']);
  withdraw(first);
  await agreed(server, second);
});

it('serves a client of a rotated key pair once the new key arrives, and keeps derived keys', async () => {
  const [server, before] = [await startServer(), await startClient('before')];
  await agreed(server, before);
  await rotate(cluster, 'QuantumKEMKeyPair', 'ledger');
  const after = await startClient('after');
  await eventually(() => expect(server.logs.at(-1)).toContain('has no such revision'));
  server.project('ledger', { private_key: cluster.entries('ledger').private_key });
  await agreed(server, after);
  await server.start();
  await agreed(server, await startClient('marker'));
  expect(keyOf(server, 'before')).toEqual(before.read('ledger/key'));
});

describe('without the API', () => {
  it('restarts with the peers that it had, and catches up afterwards', async () => {
    const [stays, leaves] = [await startClient('stays'), await startClient('leaves')];
    const server = await startServer();
    server.stop();
    withdraw(leaves);
    isDown = true;
    await Promise.all([server.start(), stays.start()]);
    expect(peersOf(server)).toEqual(['leaves', 'stays']);
    isDown = false;
    await eventually(() => expect(peersOf(server)).toEqual(['stays']));
  });

  it('gives up publishing with the reason, and publishes the same key at its next start', async () => {
    const client = await Sandbox.of(cluster, clientPod('client'), api);
    isDown = true;
    const starting = expect(client.start()).rejects.toThrow(
      'could not be published. The API server answered 503: down',
    );
    await eventually(() => expect(client.logs).not.toEqual([]));
    await cluster.advance(60_000);
    await starting;
    const ciphertext = client.read('ledger/ciphertext').toString('hex');
    isDown = false;
    expect(publicationOf(await client.start()).status.ciphertext).toBe(ciphertext);
  });
});

it.each(['true', 'false'])(
  'with publish %s, leaves the files that give the key back after a rotation',
  async (publish) => {
    const client = await startClient('client', { publish, info: 'c0de' });
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger');
    const [ciphertext, recipient] = [
      client.read('ledger/ciphertext').toString('base64'),
      String(client.read('ledger/recipient')),
    ];
    const info = client.list('ledger').includes('info') ? String(client.read('ledger/info')) : 'c0de';
    await cluster.apply(
      resource('QuantumDecapsulateSecret', 'opened', { privateKeyRef: { name: 'ledger' }, ciphertext, recipient }),
    );
    await cluster.apply(resource('QuantumDerivedKey', 'again', { sharedSecretRef: { name: 'opened' }, info }));
    expect(cluster.entries('again').key).toEqual(client.read('ledger/key'));
  },
);
