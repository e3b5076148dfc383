// The sidecar's connection to the API server. Hand-written: @kubernetes/client-node takes 250 ms and 58 MiB to load.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { QubessecError } from '../shared/errors.ts';
import { ApiError, statusMessage, type Fetch } from '../shared/kubernetes/api-client.ts';
import { POD_REQUEST_TOKEN } from '../shared/pod/layout.ts';
import { type Backoff, withJitter } from '../shared/retry.ts';

/** How long a Pod that is starting waits for the API before its sidecar gives up and says why. */
export const STARTUP_TIMEOUT_MS = 30_000;
const CALL_TIMEOUT_MS = 15_000;
/** Notices a server that vanished without closing the connection. */
const KEEP_ALIVE_MS = 15_000;
/** A proxy's mistaken Retry-After must not stop renewals for good. */
const MAX_RETRY_AFTER_SECONDS = 600;

export interface Api {
  readonly fetch: Fetch;
  /** Gives the body of the answer. Throws an `ApiStatusError` unless its status is a success. */
  call(method: string, path: string, body?: unknown): Promise<unknown>;
  /** The token that a QuantumPodRequest carries. */
  podRequestToken(): string;
}

/** An error response from the API server. */
export class ApiStatusError extends ApiError {
  /** How long the API server asked us to wait, or 0. */
  readonly retryAfterSeconds: number;

  constructor(status: number, reason = 'no reason given', retryAfter = '') {
    super(status, `The API server answered ${status}: ${reason}`);
    this.retryAfterSeconds = /^\d+$/.test(retryAfter) ? Math.min(Number(retryAfter), MAX_RETRY_AFTER_SECONDS) : 0;
  }
}

/** The API server's Retry-After, as under API Priority and Fairness, is a minimum. */
export function delayAfter(error: unknown, backoff: Backoff): number {
  const askedMs = error instanceof ApiStatusError ? error.retryAfterSeconds * 1000 : 0;
  return Math.max(backoff.next(), withJitter(askedMs, 0.5));
}

/**
 * Repeats a request that the API server throttled, after the wait that it asked for. Failing would start a whole list
 * again, which only adds to its load.
 */
export function retryThrottled(fetch: Fetch, onThrottled: (error: ApiStatusError) => void): Fetch {
  return async function* (path, signal) {
    for (;;) {
      try {
        yield* fetch(path, signal);
        return;
      } catch (error) {
        if (!(error instanceof ApiStatusError) || (error.status !== 429 && error.retryAfterSeconds === 0)) throw error;
        onThrottled(error);
        await sleep(withJitter(Math.max(error.retryAfterSeconds, 1) * 1000, 0.25), undefined, { signal });
      }
    }
  };
}

export function connect(env: NodeJS.ProcessEnv, accountFolder: string): Api {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  if (!host) throw new QubessecError('no_api', 'KUBERNETES_SERVICE_HOST is not set, so the API cannot be found.');

  async function open(method: string, path: string, signal: AbortSignal, body?: unknown): Promise<IncomingMessage> {
    // Read for every request, because the kubelet replaces both.
    const token = readFileSync(join(accountFolder, 'token'), 'utf8').trim();
    const ca = readFileSync(join(accountFolder, 'ca.crt'));
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const call = request({ host, port, method, path, headers, ca, signal });
    call.setSocketKeepAlive(true, KEEP_ALIVE_MS);
    // Once the response has begun, its stream reports the failure too.
    call.on('error', () => undefined);
    call.end(body === undefined ? undefined : JSON.stringify(body));
    const [response] = (await once(call, 'response')) as [IncomingMessage];
    const status = response.statusCode ?? 0;
    if (status >= 300) {
      throw new ApiStatusError(status, statusMessage(await text(response)), response.headers['retry-after']);
    }
    return response.setEncoding('utf8');
  }

  return {
    async *fetch(path, signal) {
      yield* await open('GET', path, signal);
    },
    async call(method, path, body) {
      return JSON.parse(await text(await open(method, path, AbortSignal.timeout(CALL_TIMEOUT_MS), body))) as unknown;
    },
    podRequestToken: () => readFileSync(join(accountFolder, POD_REQUEST_TOKEN), 'utf8').trim(),
  };
}
