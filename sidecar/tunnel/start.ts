// Opens the ports of a Pod's tunnels and of its metrics. A Pod that has neither never loads this folder.
import { once } from 'node:events';
import { type Server, type Socket, createServer } from 'node:net';
import { PREFIX } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import { type Tunnel, hostPort } from '../../shared/pod/tunnel-plan.ts';
import type { SidecarLog } from '../runtime.ts';
import { createAcceptor } from './accept.ts';
import { createConnector } from './connect.ts';
import { ConnectionLimit, connectionsFor } from './connection-limit.ts';
import { type CredentialSource, TlsIdentity } from './credentials.ts';
import { watchExposure } from './exposure.ts';
import { codeOf } from './failures.ts';
import type { MetricSources } from './metrics.ts';
import { RunningTunnel, SOCKET_OPTIONS, TIMEOUTS, type Timeouts, type TunnelRuntime } from './tunnel.ts';

export interface TunnelOptions {
  readonly tunnels: readonly Tunnel[];
  readonly metricsPort?: number | undefined;
  /** The Pod's identities, by their folders. */
  readonly identities: ReadonlyMap<string, CredentialSource>;
  readonly now: () => Date;
  readonly log: SidecarLog;
  /** Closes the ports and resets every connection. */
  readonly signal: AbortSignal;
  /** By default, as many as fit the container's memory limit. */
  readonly maxConnections?: number;
  readonly timeouts?: Timeouts;
}

export interface Tunnels {
  /** Takes no more connections, and resolves once the open ones have ended. */
  drain(): Promise<void>;
}

const MAX_SCRAPERS = 16;
/** Node's default of 511 drops connections when a whole pool opens at once. */
const BACKLOG = 4096;

function follow(source: CredentialSource, log: SidecarLog): () => TlsIdentity {
  let identity = new TlsIdentity(source.current());
  source.onChange(() => {
    try {
      identity = new TlsIdentity(source.current());
    } catch (error) {
      log.warn('The tunnels cannot use the new certificate, and keep the previous one.', error);
    }
  });
  return () => identity;
}

/** Without `host` it listens on every address: those of IPv6 and IPv4 if the Pod has both. */
async function listen(
  port: number,
  host: string | undefined,
  serve: (socket: Socket) => void,
  log: SidecarLog,
): Promise<Server> {
  const server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true }, (socket) => {
    serve(socket.on('error', () => socket.destroy()));
  });
  try {
    await once(server.listen({ port, host, backlog: BACKLOG }), 'listening');
  } catch (error) {
    const code = codeOf(error);
    if (host === '::1' && (code === 'EADDRNOTAVAIL' || code === 'EAFNOSUPPORT')) return server;
    const cause =
      code === 'EACCES' ? 'The sidecar may not use ports below 1024' : 'Another container may have taken it';
    throw new QubessecError(
      'cannot_listen',
      `The sidecar cannot listen on port ${port} (${code}). ${cause}. Choose another in the Pod's ${PREFIX} annotations.`,
    );
  }
  // Running out of file descriptors is no reason to drop the connections that are open.
  return server.on('error', (error) => log.warn(`A connection to port ${port} could not be accepted.`, error));
}

function openTunnel(spec: Tunnel, runtime: TunnelRuntime): { tunnel: RunningTunnel; servers: Promise<Server>[] } {
  if (spec.direction === 'accept') {
    const tunnel = new RunningTunnel(spec, runtime);
    return { tunnel, servers: [listen(spec.port, undefined, createAcceptor(tunnel), runtime.log)] };
  }
  const tunnel = new RunningTunnel(spec, runtime);
  const serve = createConnector(tunnel);
  return { tunnel, servers: ['127.0.0.1', '::1'].map((host) => listen(spec.port, host, serve, runtime.log)) };
}

async function openMetrics(port: number, sources: MetricSources, log: SidecarLog): Promise<Server> {
  let serving: Promise<(socket: Socket) => void> | undefined;
  const serve = (socket: Socket): void => {
    serving ??= import('./metrics.ts').then(({ createMetricsHandler }) => createMetricsHandler(sources));
    serving.then(
      (handle) => handle(socket),
      (error: unknown) => {
        log.warn('The metrics could not be loaded.', error);
        socket.destroy();
      },
    );
  };
  return Object.assign(await listen(port, undefined, serve, log), { maxConnections: MAX_SCRAPERS });
}

function describe(spec: Tunnel): string {
  const route =
    spec.direction === 'accept'
      ? `port ${spec.port} to the app on localhost:${spec.appPort}`
      : `localhost:${spec.port} to ${hostPort(spec.host, spec.remotePort)}`;
  return `Tunnel ${spec.name} (${spec.direction}): ${route}, allowing ${spec.allow.join(', ')}.`;
}

/** Resolves once every port listens. */
export async function startTunnels(options: TunnelOptions): Promise<Tunnels> {
  const { metricsPort, now, log, signal, timeouts = TIMEOUTS } = options;
  const identities = new Map([...options.identities].map(([folder, source]) => [folder, follow(source, log)]));
  const limit = new ConnectionLimit(options.maxConnections ?? connectionsFor(process.constrainedMemory()));

  const opened = options.tunnels.map((spec) => {
    const identity = identities.get(spec.identity);
    if (!identity) throw new QubessecError('invalid_plan', `The tunnel ${spec.name} has no identity.`);
    return openTunnel(spec, { identity, limit, timeouts, now, log });
  });
  const sources: MetricSources = {
    tunnels: opened.map(({ tunnel }) => tunnel),
    connectionLimit: limit.limit,
    expiries: () => [...identities].map(([folder, identity]) => [folder, identity().notAfter]),
  };
  const opening = opened.flatMap(({ servers }) => servers);
  if (metricsPort !== undefined) opening.push(openMetrics(metricsPort, sources, log));
  const servers = await Promise.all(opening);

  for (const spec of options.tunnels) log.info(describe(spec));
  const accepting = options.tunnels.filter((spec) => spec.direction === 'accept');
  watchExposure(accepting, log, signal);

  const closePorts = (): void => servers.forEach((server) => server.close());
  signal.addEventListener('abort', () => {
    closePorts();
    limit.resetAll();
  });
  return {
    drain() {
      closePorts();
      if (limit.open > 0) log.info(`Waiting up to ${timeouts.drainMs / 1000} s for open connections: ${limit.open}`);
      return limit.drain(timeouts.drainMs);
    },
  };
}
