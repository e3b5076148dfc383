import { fastify, type FastifyInstance } from 'fastify';
import type { Metrics } from './metrics.ts';
/** How long news of a terminating Pod is given to reach the API servers and every node's proxy. */
export const NOTICE_MS = 5000;
/** Requests may still come after that. The replica waits for a pause this long, but not past the limit. */
export const QUIET_MS = 1000;
export const MAX_NOTICE_MS = 15_000;
const LOOK_EVERY_MS = 100;

/**
 * A replica that stops listening when it is told to stop fails the requests that are still being routed to it. So it
 * first serves on, closing each connection after its answer, until they have all moved to other replicas.
 */
export class GracefulShutdown {
  #leaving = false;
  #quietMs = 0;

  get leaving(): boolean {
    return this.#leaving;
  }

  noteAnswer(): void {
    this.#quietMs = 0;
  }

  /** Resolves when it is safe to stop listening. */
  leave(): Promise<void> {
    this.#leaving = true;
    let waitedMs = 0;
    return new Promise((resolve) => {
      const timer = setInterval(() => {
        waitedMs += LOOK_EVERY_MS;
        this.#quietMs += LOOK_EVERY_MS;
        if (waitedMs < MAX_NOTICE_MS && (waitedMs < NOTICE_MS || this.#quietMs < QUIET_MS)) return;
        clearInterval(timer);
        resolve();
      }, LOOK_EVERY_MS);
    });
  }
}

/** Probes and metrics, over plain HTTP. `obstacle` says why the replica should get no requests, if anything does. */
export function createHealthServer(obstacle: () => string | undefined, { registry }: Metrics): FastifyInstance {
  const app = fastify({ forceCloseConnections: true });
  app.get('/healthz', (_request, reply) => reply.send('ok\n'));
  app.get('/readyz', (_request, reply) => {
    const reason = obstacle();
    return reply.code(reason ? 503 : 200).send(`${reason ?? 'ok'}\n`);
  });
  app.get('/metrics', async (_request, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  return app;
}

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
