import { once } from 'node:events';
import { createServer } from 'node:tls';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isAllowed, spiffeIdOf } from '../../../sidecar/tunnel/peer.ts';
import { eventually } from '../../support/sidecar.ts';
import * as rig from './rig.ts';
import { credentialsOf, dial, dialTls, exchange, newCA, readAll, roundTrip, spiffeId } from './rig.ts';

const ca = await newCA();
const [db, api] = [await credentialsOf('data/db', ca), await credentialsOf('shop/api', ca)];
const YESTERDAY = { notBefore: new Date(Date.now() - 172_800_000), notAfter: new Date(Date.now() - 86_400_000) };

/** Credentials that claim to be `name`, each with the outcome and the cause that it must meet. */
function impostorsOf(name) {
  const trusting = { roots: [ca] };
  const named = (altNames) => () => credentialsOf(name, ca, { altNames });
  return [
    ['another account', () => credentialsOf(`${name}2`, ca), 'not_allowed', `It is ${name}2, .*qubessec.io/allow.db`],
    ['another namespace', () => credentialsOf(`my${name}`, ca), 'not_allowed', `It is my${name}, `],
    ['another trust domain', named([spiffeId(name, 'example.com')]), 'not_allowed', 'not a Pod identity'],
    ['two names', named([spiffeId(name), spiffeId('other/name')]), 'not_allowed', 'not a Pod identity'],
    ['no name', named([]), 'not_allowed', 'not a Pod identity'],
    ["a CA's certificate", () => credentialsOf(name, ca, { role: 'ca' }), 'not_allowed', 'not a Pod identity'],
    [
      'another CA',
      async () => credentialsOf(name, await newCA(), trusting),
      'untrusted',
      "not from this Pod's identity CA",
    ],
    ['an expired certificate', () => credentialsOf(name, ca, YESTERDAY), 'untrusted', 'has expired'],
    [
      'a link that is not ML-DSA',
      async () => {
        const link = await newCA('SLH-DSA-SHA2-128f', { parent: ca });
        return credentialsOf(name, link, { ...trusting, links: [link], algorithm: 'ML-DSA-65' });
      },
      'untrusted',
      'has a key that is not ML-DSA',
    ],
  ];
}

async function expectRefusal(end, outcome, cause) {
  await eventually(async () => expect(await end.outcomes()).toEqual({ [outcome]: 1 }));
  expect(end.logs).toEqual([expect.stringMatching(`127\\.0\\.0\\.1\\S* failed \\(${outcome}\\)\\. .*${cause}`)]);
}

describe('a server', () => {
  async function refuses(open, outcome, cause) {
    const app = await rig.startApp();
    const server = await rig.startAccept(db, app.port);
    const socket = await open(server);
    socket.write('GET / HTTP/1.1\r\n\r\n');
    expect((await readAll(socket)).text).not.toContain('GET');
    await expectRefusal(server, outcome, cause);
    // The app accepts in order, so it has not had a connection if this is its first.
    expect(await roundTrip(dialTls(server, api))).toBe('ping');
    expect(app.sockets).toHaveLength(1);
  }

  it.each(impostorsOf('shop/api'))('refuses a client with %s', (_, credentials, outcome, cause) =>
    refuses(async (server) => dialTls(server, await credentials()), outcome, cause),
  );

  it.each([
    ['only X25519', { ecdhCurve: 'X25519' }, 'no post-quantum key exchange'],
    ['TLS 1.2', { maxVersion: 'TLSv1.2', sigalgs: 'ECDSA+SHA256' }, 'does not offer TLS 1.3'],
    ['no support for ML-DSA', { sigalgs: 'ECDSA+SHA256' }, 'does not support ML-DSA'],
  ])('refuses a client with %s', (_, options, cause) =>
    refuses((server) => dialTls(server, api, options), 'handshake_failed', cause),
  );

  it('refuses a client with no certificate', () => refuses(dialTls, 'untrusted', 'no ML-DSA certificate'));

  it('refuses plain text', () => refuses(dial, 'handshake_failed', 'does not speak TLS'));

  it('counts a TCP probe, and does not log it', async () => {
    const server = await rig.startAccept(db, 1);
    await exchange(server, '');
    await eventually(async () => expect(await server.outcomes()).toEqual({ no_handshake: 1 }));
    expect(server.logs).toEqual([]);
  });

  it('resumes no session', async () => {
    const server = await rig.startAccept(db, (await rig.startApp()).port);
    const [session] = await once(dialTls(server, api).resume(), 'session');
    const second = dialTls(server, api, { session });
    await roundTrip(second);
    expect(second.isSessionReused()).toBe(false);
  });
});

describe('a client', () => {
  /** Node's own TLS as the server. It takes any client. */
  async function refuses(credentials, options, outcome, cause) {
    let received = '';
    const server = createServer({ cert: credentials.certificate, key: credentials.key, ...options }, (socket) => {
      socket.on('data', (chunk) => (received += chunk)).on('error', () => {});
    });
    const closed = once(server, 'connection').then(([socket]) => new Promise((done) => socket.on('close', done)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    const client = await rig.startConnect(api, server.address().port);
    expect(await exchange(client, 'a password')).toEqual({ text: '', ending: 'ECONNRESET' });
    await expectRefusal(client, outcome, cause);
    await closed;
    expect(received).toBe('');
  }

  it.each(impostorsOf('data/db'))('sends nothing to a server with %s', async (_, credentials, outcome, cause) =>
    refuses(await credentials(), {}, outcome, cause),
  );

  it('sends nothing to a server with only X25519', () =>
    refuses(db, { ecdhCurve: 'X25519' }, 'handshake_failed', 'needs post-quantum TLS 1.3'));

  it.each([
    ['is not allowed', 'shop/web', {}, 'allow may not list this Pod'],
    ['has expired', 'shop/api', YESTERDAY, "This Pod's own certificate expired"],
  ])('that %s resets the app, and says so', async (_, name, request, cause) => {
    const server = await rig.startAccept(db, 1);
    const client = await rig.startConnect(await credentialsOf(name, ca, request), server.port);
    expect((await readAll(dial(client))).ending).toBe('ECONNRESET');
    expect(client.logs).toEqual([expect.stringContaining(cause)]);
  });
});

describe('algorithms', () => {
  it.each([
    ['ML-DSA-44', 'X25519MLKEM768'],
    ['ML-DSA-65', 'X25519MLKEM768'],
    ['ML-DSA-87', 'SecP384r1MLKEM1024'],
  ])('%s goes with %s', async (algorithm, group) => {
    const own = await newCA(algorithm);
    const { server, client } = await rig.startPair(own);
    expect((await exchange(client, 'hello')).text).toBe('hello');
    const options = { ecdhCurve: 'X25519:X25519MLKEM768:SecP384r1MLKEM1024', sigalgs: 'mldsa44:mldsa65:mldsa87' };
    const socket = dialTls(server, await credentialsOf('shop/api', own), options);
    await roundTrip(socket);
    expect([socket.getProtocol(), socket.getEphemeralKeyInfo().name]).toEqual(['TLSv1.3', group]);
  });

  it('may differ between the ends, as during a rotation from ML-DSA-65 to ML-DSA-87', async () => {
    const next = await newCA('ML-DSA-87');
    const link = await newCA('ML-DSA-87', { parent: next });
    const roots = [ca, next];
    const make = (name, isNew) => credentialsOf(name, isNew ? link : ca, { roots, links: isNew ? [link] : [] });
    for (const isServerNew of [true, false]) {
      const server = await rig.startAccept(await make('data/db', isServerNew), (await rig.startApp()).port);
      const client = await rig.startConnect(await make('shop/api', !isServerNew), server.port);
      expect((await exchange(client, 'hello')).text).toBe('hello');
    }
  });
});

describe('peer names', () => {
  const options = { seed: 16, numRuns: 1000 };
  // A small alphabet, so that names are often equal or part of each other.
  const label = fc.stringMatching(/^[ab]([ab-]?[ab])?$/);
  const id = fc.record({ trustDomain: fc.constant('example.org'), namespace: label, account: label });
  const uri = ({ trustDomain, namespace, account }) => `URI:spiffe://${trustDomain}/ns/${namespace}/sa/${account}`;

  it('are read from among any DNS names', () => {
    const dnsNames = fc.array(fc.domain().map((name) => `DNS:${name}`));
    const property = fc.property(id, dnsNames, dnsNames, (given, before, after) => {
      expect(spiffeIdOf([...before, uri(given), ...after].join(', '))).toEqual(given);
    });
    fc.assert(property, options);
  });

  it('are read only from a URI that is exactly an identity', () => {
    const insertion = fc.oneof(fc.string(), fc.constantFrom('/', '/..', '?a', '#a', '@', ':1', '%2f', '\n', '*', '"'));
    const property = fc.property(id, fc.nat(50), insertion, (given, at, added) => {
      fc.pre(!added.includes(','));
      const text = uri(given).slice(0, at) + added + uri(given).slice(at);
      const found = spiffeIdOf(text);
      if (found) expect([uri(found), /^[\w.-]*$/.test(Object.values(found).join(''))]).toEqual([text, true]);
    });
    fc.assert(property, options);
  });

  it('are allowed by their own name or their namespace, and by nothing else', () => {
    const entries = fc.array(fc.tuple(label, fc.oneof(label, fc.constant('*'))));
    const property = fc.property(id, entries, (peer, list) => {
      const listed = list.some(([ns, account]) => ns === peer.namespace && [peer.account, '*'].includes(account));
      const allow = list.map((entry) => entry.join('/'));
      expect(isAllowed(peer, allow)).toBe(listed);
    });
    fc.assert(property, options);
  });

  it('cannot be hidden in another name of a real certificate', async () => {
    const hidden = { type: 'dns', value: `a.example, URI:${spiffeId('shop/api').value}, DNS:b.example` };
    const server = await rig.startAccept(db, 1);
    await readAll(dialTls(server, await credentialsOf('shop/api', ca, { altNames: [hidden] })));
    await expectRefusal(server, 'not_allowed', 'not a Pod identity');
  });
});
