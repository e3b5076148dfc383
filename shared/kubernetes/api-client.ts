// What the webhook's and the sidecar's clients for the API server have in common. Each brings its own connection code,
// because loading @kubernetes/client-node would slow down the start of every Pod that has a sidecar.
import { QubessecError } from '../errors.ts';
import { isRecord } from './objects.ts';

/** Sends a GET to the API server and yields the body as it arrives. Throws unless the status is 200. */
export type Fetch = (path: string, signal: AbortSignal) => AsyncIterable<string>;

/** The API server rejected a request or, with status 0, did not answer. */
export class ApiError extends QubessecError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('api_error', message);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** For `.catch()`: turns a 404 into undefined, and throws any other error again. */
export function ignoreNotFound(error: unknown): undefined {
  if (!hasStatus(error, 404)) throw error;
  return undefined;
}

/** Undefined if the body is not JSON. The parser's own error would quote the body, which may be a Secret. */
export function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
}

/** The message of the Status object in an error response. Undefined if there is none, as in a proxy's error page. */
export function statusMessage(body: string): string | undefined {
  const status = parseBody(body);
  return isRecord(status) && typeof status.message === 'string' ? status.message : undefined;
}
