import { type IncomingMessage, type ServerResponse, createServer } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { wipe } from '../../shared/bytes.ts';
import type { Plan } from '../../shared/pod/plan.ts';
import type { Runtime } from '../runtime.ts';
import { STATUSES, describeFailure, socketError } from './errors.ts';
import { createBodyReader } from './receive.ts';
import { createRouter } from './routes.ts';

const IDLE_MS = 60_000;

function send(response: ServerResponse, status: number, answer: unknown): void {
  const body = `${JSON.stringify(answer)}\n`;
  response.writeHead(status, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) });
  response.end(body);
}

function refuseMalformed(_error: Error, socket: Duplex): void {
  const body = JSON.stringify({ code: 'invalid_request', message: 'This is not a valid HTTP/1.1 request.' });
  const head = `HTTP/1.1 400 Bad Request\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length: ${body.length}`;
  socket.end(`${head}\r\n\r\n${body}`, () => socket.destroy());
}

/** Gives a function that serves HTTP on a connection. */
export function createHandler(plan: Plan, runtime: Pick<Runtime, 'secret' | 'now' | 'log'>): (socket: Socket) => void {
  const routeOf = createRouter(plan, runtime);
  const receive = createBodyReader();

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const route = routeOf(request.url?.split('?', 1)[0] ?? '');
    if (request.method !== route.method) {
      response.setHeader('allow', route.method);
      throw socketError('method_not_allowed', `This route takes ${route.method}.`);
    }
    const body = await receive(request, response);
    return route.answer(body).finally(() => wipe(body));
  }

  const server = createServer({ requireHostHeader: false, keepAliveTimeout: IDLE_MS }, (request, response) => {
    answer(request, response).then(
      (result) => send(response, 200, result),
      (error: unknown) => {
        const failure = describeFailure(error);
        send(response, STATUSES[failure.code], failure);
        if (failure.code === 'internal_error' || failure.code === 'key_unavailable') {
          runtime.log.warn('A request on the socket failed.', error);
        }
      },
    );
  });
  server.timeout = IDLE_MS;
  server.on('clientError', refuseMalformed);
  return (socket) => {
    server.emit('connection', socket);
    socket.resume();
  };
}
