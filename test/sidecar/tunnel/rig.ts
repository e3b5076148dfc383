// Tunnels on the loopback, with identities from a CA of the test's own.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';
import { writePrivateKey } from '../../../shared/formats/pem.ts';
import { writeCertificates } from '../../../shared/x509/certificate.ts';
import { startTunnels } from '../../../sidecar/tunnel/start.ts';
import { TIMEOUTS } from '../../../sidecar/tunnel/tunnel.ts';
import { issue } from '../../shared/x509/issuing.ts';

export const TRUST_DOMAIN = 'example.org';

export const newCA = (algorithm = 'ML-DSA-65', request = {}) => issue(algorithm, { role: 'ca', ...request });

export function spiffeId(name, trustDomain = TRUST_DOMAIN) {
  const [namespace, account] = name.split('/');
  return { type: 'url', value: `spiffe://${trustDomain}/ns/${namespace}/sa/${account}` };
}

/** The credentials of `name`, which is NAMESPACE/ACCOUNT. `links` and `roots` are CAs. The rest goes into the request. */
export async function credentialsOf(name, ca, { links = [], roots = [ca], algorithm, ...request } = {}) {
  const leaf = await issue(algorithm ?? ca.key.algorithm.name, { parent: ca, altNames: [spiffeId(name)], ...request });
  const pem = (list) => Buffer.from(writeCertificates(list.map(({ certificate }) => certificate)));
  return { certificate: pem([leaf, ...links]), key: Buffer.from(writePrivateKey(leaf.key)), roots: pem(roots) };
}

/** Below the range from which the kernel picks, so that no outgoing connection takes it before it is used. */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    const server = createServer().listen(port);
    if (await once(server, 'listening').catch(() => false)) return once(server.close(), 'close').then(() => port);
  }
}

export const echo = (socket) => socket.pipe(socket);

/** A plain TCP server. `sockets` has every connection that it has accepted. */
export async function startApp(serve = echo, host = '127.0.0.1', port = 0) {
  const sockets = [];
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    serve(socket);
  });
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => [server.close(), sockets.forEach((socket) => socket.destroy())]);
  return { port: server.address().port, sockets };
}

/** Starts one sidecar's tunnel, with its metrics. */
async function startEnd(credentials, spec, { timeouts, ...options }) {
  const [port, metricsPort] = [await freePort(), await freePort()];
  const stopper = new AbortController();
  onTestFinished(() => stopper.abort());
  const [logs, listeners] = [[], []];
  const source = { current: () => credentials, onChange: (listener) => listeners.push(listener) };
  const tunnels = await startTunnels({
    tunnels: [{ name: 'db', identity: 'id', port, ...spec }],
    metricsPort,
    identities: new Map([['id', source]]),
    now: () => new Date(),
    log: { info: () => {}, warn: (line) => logs.push(line) },
    signal: stopper.signal,
    timeouts: { ...TIMEOUTS, ...timeouts },
    ...options,
  });
  const metrics = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
  return {
    port,
    logs,
    metrics,
    drain: () => tunnels.drain(),
    renew(next) {
      credentials = next;
      for (const listener of listeners) listener();
    },
    /** The outcomes that have occurred, with their counts. */
    async outcomes() {
      const counts = [...(await metrics()).matchAll(/outcome="(\w+)"} ([1-9]\d*)/g)];
      return Object.fromEntries(counts.map(([, outcome, count]) => [outcome, Number(count)]));
    },
    open: async () => Number(/^qubessec_tunnel_open_connections\S+ (\d+)/m.exec(await metrics())[1]),
  };
}

export function startAccept(credentials, appPort, { allow = ['shop/api'], maxAgeSeconds, ...options } = {}) {
  return startEnd(credentials, { direction: 'accept', appPort, allow, maxAgeSeconds }, options);
}

export function startConnect(credentials, remotePort, { host = '127.0.0.1', allow = ['data/db'], ...options } = {}) {
  return startEnd(credentials, { direction: 'connect', host, remotePort, allow }, options);
}

/** An app behind data/db's tunnel, and shop/api's tunnel to it. */
export async function startPair(ca, serve, { accept, connect } = {}) {
  const app = await startApp(serve);
  const server = await startAccept(await credentialsOf('data/db', ca), app.port, accept);
  const client = await startConnect(await credentialsOf('shop/api', ca), server.port, connect);
  return { app, server, client };
}

function closedAfterTest(socket) {
  onTestFinished(() => socket.destroy());
  return socket.on('error', () => {});
}

export function dial({ port }, options = {}) {
  return closedAfterTest(connect({ host: '127.0.0.1', port, allowHalfOpen: true, ...options }));
}

/** Node's own TLS as the client. */
export function dialTls({ port }, credentials, options = {}) {
  const identity = credentials && { cert: credentials.certificate, key: credentials.key };
  return closedAfterTest(connectTls({ host: '127.0.0.1', port, rejectUnauthorized: false, ...identity, ...options }));
}

/** All that a socket gives, and how it ended: with `end`, or with an error's code. */
export function readAll(socket) {
  const chunks = [];
  return new Promise((resolve) => {
    const finish = (ending) => resolve({ text: Buffer.concat(chunks).toString(), ending });
    socket.on('data', (chunk) => chunks.push(chunk));
    socket.on('end', () => finish('end')).on('error', ({ code }) => finish(code));
  });
}

/** Sends a message on a new connection, closes the sending half, and reads to the end. */
export const exchange = (end, message, options) => readAll(dial(end, options).end(message));

/** One round trip with an echoing app on an open connection. */
export async function roundTrip(socket, message = 'ping') {
  socket.write(message);
  return String((await once(socket, 'data'))[0]);
}
