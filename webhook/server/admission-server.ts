import type { Server } from 'node:https';
import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { BodyBudget } from './body-budget.ts';
import { Convoy } from './convoy.ts';
import type { Metrics, Phase, Rejection } from './metrics.ts';
import { reviewText } from './response.ts';
import { MOST_REVIEW_BYTES, parseReview } from './review.ts';
import type { Reviewer } from './reviewer.ts';
import type { ServingTls } from './tls.ts';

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
  size: { code: 413, message: `The review is larger than ${MOST_REVIEW_BYTES} bytes. Make the object smaller.` },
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
    bodyLimit: MOST_REVIEW_BYTES,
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
