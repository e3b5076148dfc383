// What the kubelet sees of a replica: the ports it listens on, its probes, and its graceful shutdown.
import { fastify, type FastifyInstance } from 'fastify';
import type { Metrics } from './metrics.ts';

/** Time for the removal of a terminating Pod's endpoint to reach the API servers and every kube-proxy. */
export const MIN_DRAIN_MS = 5000;
/** After that, draining ends when no response has been sent for this long, or at `MAX_DRAIN_MS`. */
export const IDLE_MS = 1000;
export const MAX_DRAIN_MS = 15_000;
const POLL_MS = 100;

interface Listener {
  listen(address: { host: string; port: number }): Promise<string>;
}

export type Listen = (server: Listener, port: number) => Promise<void>;

/** Listens on every address of both families, or of IPv4 alone on a node that has no IPv6. */
export async function listenEverywhere(server: Listener, port: number): Promise<void> {
  try {
    await server.listen({ host: '::', port });
  } catch {
    await server.listen({ host: '0.0.0.0', port });
  }
}

/** Probes and metrics, over plain HTTP. `notReadyReason` returns undefined when the replica is ready. */
export function createHealthServer(notReadyReason: () => string | undefined, { registry }: Metrics): FastifyInstance {
  const app = fastify({ forceCloseConnections: true });
  app.get('/healthz', (_request, reply) => reply.send('ok\n'));
  app.get('/readyz', (_request, reply) => {
    const reason = notReadyReason();
    return reply.code(reason ? 503 : 200).send(`${reason ?? 'ok'}\n`);
  });
  app.get('/metrics', async (_request, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  return app;
}

/**
 * Requests are still routed to a Pod for a while after SIGTERM, and would fail if it stopped listening. So the replica
 * keeps serving, and closes each connection after its response, until the traffic has moved to other replicas.
 */
export class GracefulShutdown {
  #started = false;
  #idleMs = 0;

  get started(): boolean {
    return this.#started;
  }

  recordResponse(): void {
    this.#idleMs = 0;
  }

  /** Resolves when it is safe to stop listening. */
  drain(): Promise<void> {
    this.#started = true;
    let waitedMs = 0;
    return new Promise((resolve) => {
      const timer = setInterval(() => {
        waitedMs += POLL_MS;
        this.#idleMs += POLL_MS;
        if (waitedMs < MAX_DRAIN_MS && (waitedMs < MIN_DRAIN_MS || this.#idleMs < IDLE_MS)) return;
        clearInterval(timer);
        resolve();
      }, POLL_MS);
    });
  }
}
