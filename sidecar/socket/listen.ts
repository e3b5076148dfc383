import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { type Socket, createServer } from 'node:net';
import { SOCKET_NAME } from '../../shared/pod/layout.ts';
import type { Plan } from '../../shared/pod/plan.ts';
import type { Runtime } from '../runtime.ts';

const MAX_CONNECTIONS = 512;

/** Connecting needs write permission, even on a read-only mount. Whoever may read every key gets it. */
function socketMode({ steps }: Plan): number {
  const readers = steps.reduce((all, { fileMode }) => all & fileMode, 0o444);
  return readers | (readers >> 1);
}

/** Opens the socket. HTTP and the routes load with the first connection, so a Pod that makes none pays for neither. */
export async function listen(plan: Plan, runtime: Runtime): Promise<void> {
  let serving: Promise<(socket: Socket) => void> | undefined;
  const server = createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => {
    serving ??= import('./server.ts').then(({ createHandler }) => createHandler(plan, runtime));
    socket.on('error', () => socket.destroy());
    serving.then(
      (handle) => handle(socket),
      (error: unknown) => {
        runtime.log.warn('The socket API could not be loaded.', error);
        socket.destroy();
      },
    );
  });
  server.maxConnections = MAX_CONNECTIONS;

  // A sidecar that was killed leaves its socket behind.
  runtime.volume.remove(SOCKET_NAME);
  const path = runtime.volume.pathOf(SOCKET_NAME);
  await once(server.listen({ path, signal: runtime.signal }), 'listening');
  chmodSync(path, socketMode(plan));
}
