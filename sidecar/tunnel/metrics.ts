// Serves the tunnels' counts to Prometheus. It is loaded by the first scrape.
import { createServer } from 'node:http';
import type { Socket } from 'node:net';
import { Counter, Gauge, Registry } from 'prom-client';
import type { RunningTunnel } from './tunnel.ts';

export interface MetricSources {
  readonly tunnels: readonly RunningTunnel[];
  readonly connectionLimit: number;
  /** When each identity's certificate expires, by the identity's folder. */
  readonly expiries: () => Iterable<readonly [string, Date]>;
}

const IDLE_MS = 10_000;

/** A new registry for each scrape, since the tunnels count in plain numbers to stay fast. */
function collect({ tunnels, connectionLimit, expiries }: MetricSources): Registry {
  const registry = new Registry();
  const define = (name: string, help: string, labelNames: string[]) => {
    return { name: `qubessec_${name}`, help, labelNames, registers: [registry] };
  };
  const labelNames = ['tunnel', 'direction'];
  const ended = new Counter(
    define('tunnel_connections_total', 'Connections that have ended, by outcome.', [...labelNames, 'outcome']),
  );
  const open = new Gauge(define('tunnel_open_connections', 'Connections that are open or being set up.', labelNames));
  const sent = new Counter(define('tunnel_sent_bytes_total', 'Bytes from the app to peers.', labelNames));
  const received = new Counter(define('tunnel_received_bytes_total', 'Bytes from peers to the app.', labelNames));
  for (const tunnel of tunnels) {
    const labels = { tunnel: tunnel.spec.name, direction: tunnel.spec.direction };
    for (const [outcome, count] of tunnel.ended) ended.inc({ ...labels, outcome }, count);
    open.set(labels, tunnel.open);
    sent.inc(labels, tunnel.traffic.sent);
    received.inc(labels, tunnel.traffic.received);
  }
  const limitHelp = "The most connections that the Pod's tunnels hold together.";
  new Gauge(define('tunnel_max_connections', limitHelp, [])).set(connectionLimit);
  const expiryHelp = "When the Pod's certificate expires.";
  const expiry = new Gauge(define('identity_expiration_timestamp_seconds', expiryHelp, ['identity']));
  for (const [identity, notAfter] of expiries()) expiry.set({ identity }, notAfter.getTime() / 1000);
  return registry;
}

/** Gives a function that serves HTTP on a connection. */
export function createMetricsHandler(sources: MetricSources): (socket: Socket) => void {
  const server = createServer((request, response) => {
    // One request for each connection, so that idle ones do not use up the few places.
    response.setHeader('connection', 'close');
    if (request.url?.split('?', 1)[0] !== '/metrics') return void response.writeHead(404).end('Try /metrics\n');
    const registry = collect(sources);
    registry.metrics().then(
      (text) => response.writeHead(200, { 'content-type': registry.contentType }).end(text),
      () => response.destroy(),
    );
  });
  return (socket) => {
    const deadline = setTimeout(() => socket.destroy(), IDLE_MS);
    socket.once('close', () => clearTimeout(deadline));
    server.emit('connection', socket);
    socket.resume();
  };
}
