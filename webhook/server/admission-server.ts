import type { Server } from 'node:https';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import type { ServingTls } from '../serving-certificate/tls.ts';
import { MAX_REVIEW_BYTES, parseReview } from './decode-request.ts';
import { reviewText } from './encode-response.ts';
import type { Reviewer } from './handler.ts';
import type { Metrics, Phase, Rejection } from './metrics.ts';

/** Longer than the 90 seconds after which the API server closes an idle connection, so that we never close first. */
const IDLE_CONNECTION_MS = 120_000;
const SLOWEST_UPLOAD_MS = 10_000;

export interface AdmissionServerOptions {
  readonly tls: ServingTls;
  readonly acceptsPath: (given: string) => boolean;
  readonly review: Reviewer;
  /** Asked as each answer leaves. False closes the connection, and the API server's next one finds another replica. */
  readonly wantsMore: () => boolean;
  readonly metrics: Pick<Metrics, 'rejected'>;
}

type Call = FastifyRequest<{ Params: { path?: string }; Querystring: { timeout?: unknown }; Body?: string }>;

type HttpRejection = Exclude<Rejection, 'client'>;

const REJECTIONS: Record<HttpRejection, { code: number; message: string }> = {
  path: { code: 404, message: 'Nothing is served here.' },
  malformed: { code: 400, message: 'Send an AdmissionReview as application/json.' },
  size: { code: 413, message: `The review is larger than ${MAX_REVIEW_BYTES} bytes. Make the object smaller.` },
  load: { code: 429, message: 'Too many large reviews are under way. Try again.' },
};

/** HTTP and nothing else. It keeps no log of its own, since a URL holds the secret path. */
export function createAdmissionServer(options: AdmissionServerOptions): FastifyInstance<Server> {
  const { tls, acceptsPath, review, wantsMore, metrics } = options;
  const budget = new BodyBudget();
  const convoy = new Convoy();

  function reject(reply: FastifyReply, reason: HttpRejection, message = REJECTIONS[reason].message): void {
    const { code } = REJECTIONS[reason];
    metrics.rejected(reason);
    if (reason === 'load') reply.header('retry-after', 1);
    reply.code(code).header('connection', 'close');
    reply.send({ apiVersion: 'v1', kind: 'Status', status: 'Failure', code, message });
  }

  const app = fastify({
    https: { ...tls.serverOptions, connectionsCheckingInterval: SLOWEST_UPLOAD_MS / 2 },
    bodyLimit: MAX_REVIEW_BYTES,
    keepAliveTimeout: IDLE_CONNECTION_MS,
    requestTimeout: SLOWEST_UPLOAD_MS,
    return503OnClosing: false,
    frameworkErrors: (_error, _request, reply) => reject(reply, 'path'),
  });
  // Node ignores the request's timeout while the one for the headers is longer.
  app.server.headersTimeout = SLOWEST_UPLOAD_MS;
  tls.attach(app.server);

  // Fastify's own parser would refuse an object that has a key named __proto__, which is for admission to judge.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.setErrorHandler((error, _request, reply) => {
    if (error instanceof QubessecError) reject(reply, error.code === 'too_large' ? 'size' : 'malformed', error.message);
    else reject(reply, isRecord(error) && error.statusCode === 413 ? 'size' : 'malformed');
  });

  // This runs before the body is read, so a stranger's costs nothing.
  app.addHook('onRequest', (request, reply, done) => {
    const { path } = (request as Call).params;
    if (request.is404 || (path !== undefined && !acceptsPath(path))) reject(reply, 'path');
    else if (!budget.admit(request.raw, reply.raw)) reject(reply, 'load');
    else done();
  });

  const serve = (phase: Phase) => async (request: Call, reply: FastifyReply) => {
    await convoy.join();
    const response = await review(phase, parseReview(request.body ?? ''), request.query.timeout);
    if (!wantsMore()) reply.header('connection', 'close');
    reply.type('application/json; charset=utf-8');
    return reviewText(response);
  };
  app.post('/mutate/:path', serve('mutate'));
  app.post('/validate', serve('validate'));
  return app;
}

/** Nearly every real review is smaller, and is never held back by someone else's large ones. */
const SMALL_REVIEW_BYTES = 128 * 1024;
export const MAX_BYTES_UNDER_WAY = 4 * MAX_REVIEW_BYTES;

/** Bounds the memory that large bodies take together, since any Pod can reach the public path. */
export class BodyBudget {
  #spent = 0;

  admit(request: IncomingMessage, response: ServerResponse): boolean {
    const bytes = Math.min(Number(request.headers['content-length'] ?? Infinity), MAX_REVIEW_BYTES);
    if (bytes <= SMALL_REVIEW_BYTES) return true;
    if (this.#spent + bytes > MAX_BYTES_UNDER_WAY) return false;
    this.#spent += bytes;
    response.once('close', () => (this.#spent -= bytes));
    return true;
  }
}

/** More would keep so many reviews alive at once that they outlive the heap's young generation. */
export const MAX_CONVOY = 128;

/**
 * Lets requests that arrive together set off together. Each step of admission then runs for all of them in turn, while
 * its code is in the processor's caches, which makes a busy replica markedly cheaper for each review. A lone request
 * waits only until Node has read the other connections.
 */
export class Convoy {
  readonly #waiting: (() => void)[] = [];

  join(): Promise<void> {
    return new Promise((resolve) => {
      const length = this.#waiting.push(resolve);
      if (length === 1) setImmediate(() => this.#setOff());
      else if (length === MAX_CONVOY) this.#setOff();
    });
  }

  #setOff(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
