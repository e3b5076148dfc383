import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { ApiError, type Fetch, ignoreNotFound, parseBody, statusMessage } from '../../shared/kubernetes/api-client.ts';
import { withJitter } from '../../shared/retry.ts';
import { Transport, type ApiRequest } from './transport.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
const MAX_RETRIES = 8;
/** The cache counts as synced while a watch reconnects, so a throttled watch gives up early and is reported as lost. */
const WATCH_RETRY_TIMEOUT_MS = 3000;

export interface CallOptions {
  /** By default JSON, and for PATCH a JSON merge patch. */
  readonly contentType?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Covers every attempt and the waits between them. */
  readonly timeoutMs?: number;
  /** Whether the call may be sent again when a keep-alive connection turns out to be dead. By default only a GET may. */
  readonly repeatable?: boolean;
  /** Gets each warning of a call that succeeded. */
  readonly onWarning?: (text: string) => void;
}

/** A JSON client for the API server. It fails with an `ApiError`, which never includes the request's body. */
export interface Client {
  readonly request: (method: string, path: string, body?: unknown, options?: CallOptions) => Promise<unknown>;
  /** A GET that gives undefined for an object that does not exist. */
  readonly find: (path: string, options?: CallOptions) => Promise<unknown>;
  readonly fetch: Fetch;
  readonly close: () => void;
}

export interface ClientClock {
  /** A monotonic clock, in milliseconds. */
  readonly now: () => number;
  readonly sleep: (milliseconds: number, signal: AbortSignal) => Promise<void>;
}

const systemClock: ClientClock = {
  now: () => performance.now(),
  sleep: (milliseconds, signal) => sleep(milliseconds, undefined, { signal }),
};

async function textOf(response: IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) text += String(chunk);
  return text;
}

async function errorOf(response: IncomingMessage): Promise<ApiError> {
  const { statusCode = 0 } = response;
  const message = statusMessage(await textOf(response)) ?? '';
  return new ApiError(statusCode, message || `The API server answered with status ${statusCode}.`);
}

/** The API server writes UTF-8 into the header, which Node reads as Latin-1. A proxy may join several in one. */
function warningsOf({ headers }: IncomingMessage): string[] {
  const joined = Buffer.from(headers.warning ?? '', 'latin1').toString('utf8');
  return [...joined.matchAll(/299 \S+ "((?:[^"\\]|\\.)*)"/g)].map(([, text = '']) => text.replace(/\\(.)/g, '$1'));
}

/** How long the server asks us to wait. It sends Retry-After with these statuses only when it has not acted. */
function retryAfterMs({ statusCode, headers }: IncomingMessage): number | undefined {
  const seconds = Number.parseInt(headers['retry-after'] ?? '', 10);
  if (statusCode === 429) return (seconds >= 0 ? seconds : 1) * 1000;
  return statusCode === 503 && seconds >= 0 ? seconds * 1000 : undefined;
}

export function createClient(config: KubeConfig, clock: ClientClock = systemClock): Client {
  const transport = new Transport(config, clock.now);

  function asApiError(error: unknown, cause: string): QubessecError {
    if (error instanceof QubessecError) return error;
    return new ApiError(0, `The API server at ${transport.server.origin} did not answer: ${cause}.`);
  }

  /** Retries once with fresh credentials after a 401, and after each Retry-After until the timeout. */
  async function sendWithRetries(call: ApiRequest, timeoutMs: number): Promise<IncomingMessage> {
    const deadline = clock.now() + timeoutMs;
    let mayReloadCredentials = true;
    for (let retries = 0; ; retries++) {
      const response = await transport.send(call);
      if ((response.statusCode ?? 0) < 300) return response;
      const error = await errorOf(response);
      if (error.status === 401 && mayReloadCredentials) {
        mayReloadCredentials = false;
        transport.credentials.forget();
        continue;
      }
      const wait = withJitter(retryAfterMs(response) ?? Infinity, 0.25);
      if (retries >= MAX_RETRIES || clock.now() + wait >= deadline) throw error;
      await clock.sleep(wait, call.signal);
    }
  }

  async function request(method: string, path: string, body?: unknown, options: CallOptions = {}): Promise<unknown> {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, repeatable = method === 'GET' } = options;
    const type = options.contentType ?? (method === 'PATCH' ? 'application/merge-patch+json' : 'application/json');
    const content = body === undefined ? undefined : JSON.stringify(body);
    // Node sets no Content-Length for the body of a DELETE.
    const framing = content && { 'content-type': type, 'content-length': String(Buffer.byteLength(content)) };
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), timeoutMs);
    try {
      const headers = { ...framing, ...options.headers };
      const call = { method, path, body: content, headers, repeatable, signal: timeout.signal };
      const response = await sendWithRetries(call, timeoutMs);
      const answer = parseBody(await textOf(response));
      if (answer === undefined) throw new Error('what came back is not JSON');
      if (options.onWarning) for (const warning of warningsOf(response)) options.onWarning(warning);
      return answer;
    } catch (error) {
      throw asApiError(error, timeout.signal.aborted ? `${timeoutMs / 1000} seconds have passed` : messageOf(error));
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    request,
    find: (path, options) => request('GET', path, undefined, options).catch(ignoreNotFound),
    async *fetch(path, signal) {
      try {
        const timeoutMs = /[?&]watch=true/.test(path) ? WATCH_RETRY_TIMEOUT_MS : DEFAULT_TIMEOUT_MS;
        const response = await sendWithRetries({ method: 'GET', path, repeatable: true, signal }, timeoutMs);
        for await (const chunk of response.setEncoding('utf8')) yield String(chunk);
      } catch (error) {
        throw asApiError(error, messageOf(error));
      }
    },
    close: () => transport.close(),
  };
}
