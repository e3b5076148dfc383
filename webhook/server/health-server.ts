import { fastify, type FastifyInstance } from 'fastify';
import type { Metrics } from './metrics.ts';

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
