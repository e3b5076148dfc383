import type { Server } from 'node:https';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import type { ServingTls } from '../serving-certificate/tls.ts';
import { MAX_REVIEW_BYTES, parseReview } from './decode-request.ts';
import type { AdmissionHandler } from './handler.ts';
import type { Metrics, Phase, Rejection } from './metrics.ts';

/** Longer than the 90 seconds after which the API server closes an idle connection, so that we never close first. */
const IDLE_CONNECTION_MS = 120_000;
const REQUEST_TIMEOUT_MS = 10_000;
/** Nearly every real review is smaller than this. Those are exempt from `MAX_BYTES_IN_FLIGHT`. */
const SMALL_REVIEW_BYTES = 128 * 1024;
export const MAX_BYTES_IN_FLIGHT = 4 * MAX_REVIEW_BYTES;
/** Larger batches keep reviews alive long enough to leave V8's young generation, which costs more than it saves. */
export const MAX_BATCH_SIZE = 128;

export interface AdmissionServerOptions {
  readonly tls: ServingTls;
  readonly acceptsPath: (given: string) => boolean;
  readonly review: AdmissionHandler;
  /** Called for each response. False closes the connection, so that the API server reconnects to another replica. */
  readonly keepAlive: () => boolean;
  readonly metrics: Pick<Metrics, 'rejected'>;
}

type ReviewRequest = FastifyRequest<{ Params: { path?: string }; Querystring: { timeout?: unknown }; Body?: string }>;

type HttpRejection = Exclude<Rejection, 'client'>;

const REJECTIONS: Record<HttpRejection, { code: number; message: string }> = {
  path: { code: 404, message: 'Nothing is served here.' },
  malformed: { code: 400, message: 'Send an AdmissionReview as application/json.' },
  size: { code: 413, message: `The review is larger than ${MAX_REVIEW_BYTES} bytes. Make the object smaller.` },
  load: { code: 429, message: 'Too many large reviews are under way. Try again.' },
};

/** Limits the total size of the large request bodies in memory, because any Pod can call `/validate`. */
class BodyLimiter {
  #bytesInFlight = 0;

  /** Reserves room for a request's body until its response closes. False if there is none. */
  reserve(request: IncomingMessage, response: ServerResponse): boolean {
    const bytes = Math.min(Number(request.headers['content-length'] ?? Infinity), MAX_REVIEW_BYTES);
    if (bytes <= SMALL_REVIEW_BYTES) return true;
    if (this.#bytesInFlight + bytes > MAX_BYTES_IN_FLIGHT) return false;
    this.#bytesInFlight += bytes;
    response.once('close', () => (this.#bytesInFlight -= bytes));
    return true;
  }
}

/**
 * Starts the requests that arrive in one turn of the event loop together. Each step of admission then runs for the
 * whole batch while its code is in the CPU's caches, which lowers the cost of a review under load. A lone request waits
 * only until Node has read the other connections.
 */
export class RequestBatcher {
  readonly #waiting: (() => void)[] = [];

  /** Resolves when the current batch starts. */
  join(): Promise<void> {
    return new Promise((resolve) => {
      const length = this.#waiting.push(resolve);
      if (length === 1) setImmediate(() => this.#flush());
      else if (length === MAX_BATCH_SIZE) this.#flush();
    });
  }

  #flush(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}

/** The HTTPS server for `/mutate/SECRET_PATH` and `/validate`. It has no access log, as that would leak the path. */
export function createAdmissionServer(options: AdmissionServerOptions): FastifyInstance<Server> {
  const { tls, acceptsPath, review, keepAlive, metrics } = options;
  const bodies = new BodyLimiter();
  const batcher = new RequestBatcher();

  function reject(reply: FastifyReply, reason: HttpRejection, message = REJECTIONS[reason].message): void {
    const { code } = REJECTIONS[reason];
    metrics.rejected(reason);
    if (reason === 'load') reply.header('retry-after', 1);
    reply.code(code).header('connection', 'close');
    reply.send({ apiVersion: 'v1', kind: 'Status', status: 'Failure', code, message });
  }

  const app = fastify({
    https: { ...tls.serverOptions, connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 2 },
    bodyLimit: MAX_REVIEW_BYTES,
    keepAliveTimeout: IDLE_CONNECTION_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false,
    frameworkErrors: (_error, _request, reply) => reject(reply, 'path'),
  });
  // Node ignores the request's timeout while the one for the headers is longer.
  app.server.headersTimeout = REQUEST_TIMEOUT_MS;
  tls.attach(app.server);

  // Fastify's own parser would refuse an object that has a key named __proto__, which admission should get to see.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.setErrorHandler((error, _request, reply) => {
    if (error instanceof QubessecError) reject(reply, error.code === 'too_large' ? 'size' : 'malformed', error.message);
    else reject(reply, isRecord(error) && error.statusCode === 413 ? 'size' : 'malformed');
  });

  // This runs before the body is read, so a request to a wrong path is cheap to reject.
  app.addHook('onRequest', (request, reply, done) => {
    const { path } = (request as ReviewRequest).params;
    if (request.is404 || (path !== undefined && !acceptsPath(path))) reject(reply, 'path');
    else if (!bodies.reserve(request.raw, reply.raw)) reject(reply, 'load');
    else done();
  });

  const serve = (phase: Phase) => async (request: ReviewRequest, reply: FastifyReply) => {
    await batcher.join();
    const response = await review(phase, parseReview(request.body ?? ''), request.query.timeout);
    if (!keepAlive()) reply.header('connection', 'close');
    return { apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', response };
  };
  app.post('/mutate/:path', serve('mutate'));
  app.post('/validate', serve('validate'));
  return app;
}
