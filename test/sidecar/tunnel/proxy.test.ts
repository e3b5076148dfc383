import { createHash, randomBytes } from 'node:crypto';
import dns from 'node:dns';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MAX_BATCHES } from '../../../sidecar/tunnel/copy.ts';
import { eventually } from '../../support/sidecar.ts';
import * as rig from './rig.ts';
import { credentialsOf, dial, dialTls, echo, exchange, readAll, roundTrip, startPair } from './rig.ts';

const ca = await rig.newCA();
const [db, api] = [await credentialsOf('data/db', ca), await credentialsOf('shop/api', ca)];
const hasIPv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));
const MIB = 1024 * 1024;
const ECHOED = { text: 'hello', ending: 'end' };

describe('the stream', () => {
  it('arrives whole in both directions, and is counted', async () => {
    const { server, client } = await startPair(ca);
    const data = randomBytes(8 * MIB + 1);
    const hash = createHash('sha256');
    await pipeline(dial(client).end(data), hash);
    expect(hash.digest('hex')).toBe(createHash('sha256').update(data).digest('hex'));
    for (const [end, direction] of [
      [server, 'accept'],
      [client, 'connect'],
    ]) {
      await eventually(async () => expect(await end.outcomes()).toEqual({ completed: 1 }));
      const labels = `{tunnel="db",direction="${direction}"}`;
      expect(await end.metrics()).toContain(`qubessec_tunnel_sent_bytes_total${labels} ${data.length}\n`);
      expect(await end.metrics()).toContain(`qubessec_tunnel_received_bytes_total${labels} ${data.length}\n`);
      expect([await end.open(), end.logs]).toEqual([0, []]);
    }
  });

  it('is whole on more connections than may have a batch, each ending on a full record', async () => {
    const { client } = await startPair(ca);
    const digestOf = async (stream) => {
      const hash = createHash('sha256');
      await pipeline(stream, hash);
      return hash.digest('hex');
    };
    const sent = Array.from({ length: MAX_BATCHES + 8 }, () => randomBytes(MIB));
    const echoed = await Promise.all(sent.map((data) => digestOf(dial(client).end(data))));
    expect(echoed).toEqual(await Promise.all(sent.map((data) => digestOf([data]))));
  });

  it('does not hold a full record back for more that never comes', async () => {
    const app = await rig.startApp(() => {});
    dialTls(await rig.startAccept(db, app.port), api).write(Buffer.alloc(16 * 1024));
    await eventually(() => expect(app.sockets[0].resume().bytesRead).toBe(16 * 1024));
  });

  it('lets the server speak first', async () => {
    const { client } = await startPair(ca, (socket) => socket.write('220 ready'));
    expect(String(await once(dial(client), 'data'))).toBe('220 ready');
  });

  it.each(['a question', ''])('carries the answer to a client that sent %j and closed its half', async (question) => {
    const { client } = await startPair(ca, async (socket) => socket.end(`got "${(await readAll(socket)).text}"`));
    expect(await exchange(client, question)).toEqual({ text: `got "${question}"`, ending: 'end' });
  });

  it('carries data to a server that has closed its half', async () => {
    const { app, client } = await startPair(ca, (socket) => socket.end('bye'));
    const socket = dial(client);
    expect(await readAll(socket)).toEqual({ text: 'bye', ending: 'end' });
    socket.end('last words');
    expect(await readAll(app.sockets[0])).toEqual({ text: 'last words', ending: 'end' });
  });

  it.each(['client', 'server'])('passes on a reset by the %s', async (who) => {
    const { app, server, client } = await startPair(ca, (socket) => socket.write('hi'));
    const socket = dial(client);
    await once(socket, 'data');
    const [resetting, other] = who === 'client' ? [socket, app.sockets[0]] : [app.sockets[0], socket];
    resetting.resetAndDestroy();
    expect((await readAll(other)).ending).toBe('ECONNRESET');
    expect([await server.outcomes(), await client.outcomes()]).toEqual([{ reset: 1 }, { reset: 1 }]);
  });

  it.each(['peer', 'app'])(
    'ends once the %s has closed its half and is gone, and delivers what it sent',
    async (who) => {
      const app = await rig.startApp(() => {});
      const server = await rig.startAccept(db, app.port, { timeouts: { halfClosedCheckMs: 10 } });
      const tcp = dial(server);
      const peer = dialTls(server, api, { socket: tcp });
      await eventually(() => expect(app.sockets).toHaveLength(1));
      const [leaving, staying] = who === 'peer' ? [peer, app.sockets[0]] : [app.sockets[0], peer];
      // More than the other side takes before it reads, so that a reset would discard some of it.
      await once(leaving.end('x'.repeat(MIB / 2)), 'finish');
      await eventually(async () => expect(await server.metrics()).toContain(`} ${MIB / 2}\n`));
      expect(await server.open()).toBe(1);

      (who === 'peer' ? tcp : leaving).resetAndDestroy();
      await eventually(async () => expect(await server.outcomes()).toEqual({ reset: 1 }));
      const { text, ending } = await readAll(staying);
      expect([text.length, ending]).toEqual([MIB / 2, 'end']);
    },
  );

  it('keeps a connection that is half closed for as long as the answer takes', async () => {
    const options = { timeouts: { halfClosedCheckMs: 1 } };
    const answer = async (socket) => {
      await readAll(socket);
      await pipeline(Array(32).fill(Buffer.alloc(MIB, 'x')), socket);
    };
    const { server, client } = await startPair(ca, answer, { accept: options, connect: options });
    const { text, ending } = await exchange(client, 'a question');
    expect([text.length, ending]).toEqual([32 * MIB, 'end']);
    for (const end of [server, client])
      await eventually(async () => expect(await end.outcomes()).toEqual({ completed: 1 }));
  });

  it('does not turn a reset that arrives together with data into an orderly end', async () => {
    const { app, server, client } = await startPair(ca, (socket) => socket.write('hi'));
    await once(dial(client), 'data');
    app.sockets[0].write('half an ans');
    app.sockets[0].resetAndDestroy();
    await eventually(async () => {
      expect([await server.outcomes(), await client.outcomes()]).toEqual([{ reset: 1 }, { reset: 1 }]);
    });
  });

  it.each(['client', 'server'])('resets both sides if a record from the %s is changed on the way', async (who) => {
    const app = await rig.startApp((socket) => socket.write('hi'));
    const server = await rig.startAccept(db, app.port);
    let isChanging = false;
    const change = (chunk) => (isChanging ? Buffer.concat([chunk.subarray(0, -16), Buffer.alloc(16)]) : chunk);
    const network = await rig.startApp((near) => {
      const far = dial(server);
      near.on('data', (chunk) => far.write(who === 'client' ? change(chunk) : chunk));
      far.on('data', (chunk) => near.write(who === 'server' ? change(chunk) : chunk));
    });
    const socket = dial(await rig.startConnect(api, network.port));
    await once(socket, 'data');
    isChanging = true;
    const [sender, receiver] = who === 'client' ? [socket, app.sockets[0]] : [app.sockets[0], socket];
    sender.write('pay 10');
    expect(await readAll(receiver)).toEqual({ text: '', ending: 'ECONNRESET' });
  });

  it('stops reading from a sender whose reader has stopped, and loses nothing', async () => {
    const size = 256 * MIB;
    const block = Buffer.alloc(MIB);
    const { server, client } = await startPair(ca, (socket) => pipeline(Array(size / MIB).fill(block), socket));
    const socket = dial(client);
    const taken = async () => Number(/sent_bytes_total\S+ (\d+)/.exec(await server.metrics())[1]);
    let before;
    await eventually(async () => expect(before || NaN).toBe((before = await taken())));
    // What the kernel's buffers on three connections can hold.
    expect(await taken()).toBeLessThan(64 * MIB);
    await once(socket.resume(), 'end');
    expect(socket.bytesRead).toBe(size);
  });
});

describe('addresses', () => {
  it.runIf(hasIPv6)('works over IPv6 at each hop', async () => {
    const server = await rig.startAccept(db, (await rig.startApp(echo, '::1')).port);
    const client = await rig.startConnect(api, server.port, { host: '::1' });
    expect(await exchange(client, 'hello', { host: '::1' })).toEqual(ECHOED);
  });

  it('looks the name up for each connection', async () => {
    const server = await rig.startAccept(db, (await rig.startApp()).port);
    const client = await rig.startConnect(api, server.port, { host: 'db.test' });
    const realLookup = dns.lookup;
    let address = '';
    const spy = vi.spyOn(dns, 'lookup').mockImplementation((host, options, done) => {
      if (host !== 'db.test' || address) realLookup(host === 'db.test' ? address : host, options, done);
      else done(Object.assign(new Error('no such name'), { code: 'ENOTFOUND' }));
    });
    onTestFinished(() => spy.mockRestore());

    expect((await readAll(dial(client))).ending).toBe('ECONNRESET');
    expect(client.logs).toEqual([expect.stringMatching(/to db.test:\d+ failed \(unreachable\). Its name does not/)]);
    address = '127.0.0.1';
    expect(await exchange(client, 'hello')).toEqual(ECHOED);
  });

  it("names the server without the host's final dot, for which Go refuses the handshake", async () => {
    const tls = createTlsServer({ cert: db.certificate, key: db.key }, (socket) => socket.end(socket.servername));
    const server = await rig.startApp((socket) => tls.emit('connection', socket));
    const realLookup = dns.lookup;
    const spy = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((host, ...rest) => realLookup(host === 'db.test.' ? '127.0.0.1' : host, ...rest));
    onTestFinished(() => spy.mockRestore());
    const client = await rig.startConnect(api, server.port, { host: 'db.test.' });
    expect((await readAll(dial(client))).text).toBe('db.test');
    expect(spy.mock.calls.map(([host]) => host)).toContain('db.test.');
  });

  it('says that nothing listens at the server, or behind it', async () => {
    const nowhere = await rig.freePort();
    const lost = await rig.startConnect(api, nowhere);
    expect((await readAll(dial(lost))).ending).toBe('ECONNRESET');
    expect(lost.logs).toEqual([expect.stringContaining('Nothing listens there')]);

    const server = await rig.startAccept(db, nowhere);
    const client = await rig.startConnect(api, server.port);
    expect((await readAll(dial(client))).ending).toBe('ECONNRESET');
    expect(server.logs).toEqual([expect.stringContaining(`the app does not answer on localhost:${nowhere}`)]);
  });

  it('does not start on a port that is taken', async () => {
    const { port } = await rig.startApp();
    const tunnels = [{ name: 'db', identity: 'id', direction: 'accept', port, appPort: 1, allow: [] }];
    await expect(rig.startAccept(db, 1, { tunnels })).rejects.toThrow(`cannot listen on port ${port} (EADDRINUSE)`);
  });
});

describe('time limits', () => {
  it('gives up on a name that is never looked up', async () => {
    const client = await rig.startConnect(api, 1, { host: 'db.test', timeouts: { connectMs: 50 } });
    const realLookup = dns.lookup;
    const spy = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((host, ...rest) => host === 'db.test' || realLookup(host, ...rest));
    onTestFinished(() => spy.mockRestore());
    await readAll(dial(client));
    expect(client.logs).toEqual([expect.stringMatching(/It cannot be reached.*ETIMEDOUT/)]);
  });

  it('gives up on a silent server, and on a silent client', async () => {
    const timeouts = { handshakeMs: 50 };
    const client = await rig.startConnect(api, (await rig.startApp(() => {})).port, { timeouts });
    const server = await rig.startAccept(db, 1, { timeouts });
    for (const end of [client, server]) {
      expect((await readAll(dial(end))).ending).toBe('ECONNRESET');
      expect(await end.outcomes()).toEqual({ handshake_timeout: 1 });
    }
  });

  it('resets a connection at its maximum age', async () => {
    const { server, client } = await startPair(ca, echo, { accept: { maxAgeSeconds: 1 } });
    const socket = dial(client);
    await roundTrip(socket);
    expect((await readAll(socket)).ending).toBe('ECONNRESET');
    expect(await server.outcomes()).toEqual({ max_age: 1 });
  });
});

describe('the connection limit', () => {
  it('refuses one more, keeps the others, and has room again when one ends', async () => {
    const { server, client } = await startPair(ca, echo, { accept: { maxConnections: 2 } });
    const sockets = [dial(client), dial(client)];
    await Promise.all(sockets.map((socket) => roundTrip(socket)));
    expect((await readAll(dial(client))).ending).toBe('ECONNRESET');
    expect(server.logs).toEqual([expect.stringContaining('limit of 2 connections. Raise qubessec.io/memory-limit')]);
    expect(await roundTrip(sockets[0])).toBe('ping');
    sockets[1].end();
    await eventually(async () => expect(await server.open()).toBe(1));
    expect(await exchange(client, 'hello')).toEqual(ECHOED);
  });

  it('is not used up by clients that never finish a handshake', async () => {
    const options = { maxConnections: 8, timeouts: { handshakeMs: 600_000 } };
    const { server, client } = await startPair(ca, echo, { accept: options });
    const stall = async (total) => {
      for (let count = 0; count < 40; count++) dial(server, { localAddress: '127.0.0.2' }).write('\x16\x03\x01');
      await eventually(async () => expect((await server.outcomes()).over_limit).toBe(total));
    };
    // This client is slower than all of the others, but it is the only one from its address.
    const slow = dial(server);
    await once(slow, 'connect');
    await stall(33);
    expect(await roundTrip(dialTls(server, api, { socket: slow }))).toBe('ping');
    const established = dial(client);
    expect(await roundTrip(established)).toBe('ping');
    await stall(74);
    expect(await roundTrip(established)).toBe('ping');
  });
});

describe('new credentials', () => {
  it('apply to new connections, and leave open ones alone', async () => {
    const { server, client } = await startPair(ca);
    const socket = dial(client);
    await roundTrip(socket);
    const next = await rig.newCA();
    server.renew(await credentialsOf('data/db', next));
    expect((await readAll(dial(client))).ending).toBe('ECONNRESET');
    client.renew(await credentialsOf('shop/api', next, { notAfter: new Date('2100-01-01') }));
    expect(await exchange(client, 'hello')).toEqual(ECHOED);
    expect(await roundTrip(socket)).toBe('ping');
    expect(await client.metrics()).toContain(
      'qubessec_identity_expiration_timestamp_seconds{identity="id"} 4102444800',
    );
  });

  it('are ignored if they cannot be used', async () => {
    const { server, client } = await startPair(ca);
    server.renew({ ...db, key: api.key });
    server.renew({ ...db, roots: new Uint8Array() });
    expect(server.logs).toEqual(Array(2).fill(expect.stringContaining('keep the previous one')));
    expect(await exchange(client, 'hello')).toEqual(ECHOED);
  });
});

describe('draining', () => {
  it('delivers what an app wrote just before it exited', async () => {
    const { app, client } = await startPair(ca, () => {});
    const socket = dial(client).end('x'.repeat(100_000));
    await once(socket, 'finish');
    await eventually(async () => expect(await client.open()).toBe(1));
    socket.destroy();
    const drained = client.drain();
    expect((await readAll(dial(client))).ending).toBe('ECONNREFUSED');
    await eventually(() => expect(app.sockets).toHaveLength(1));
    expect((await readAll(app.sockets[0])).text).toHaveLength(100_000);
    app.sockets[0].end();
    await drained;
  });

  it('does not wait for a handshake, and not for ever for a connection', async () => {
    const timeouts = { handshakeMs: 600_000, drainMs: 50 };
    const { server, client } = await startPair(ca, echo, { accept: { timeouts } });
    const sockets = [dial(server), dial(client)];
    await roundTrip(sockets[1]);
    const endings = Promise.all(sockets.map(readAll));
    await server.drain();
    expect((await endings).map(({ ending }) => ending)).toEqual(['ECONNRESET', 'ECONNRESET']);
  });
});
