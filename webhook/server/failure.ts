import { QubessecError } from '../../shared/errors.ts';
import { SELF_TEST_FAILED } from '../../shared/selftest/state.ts';
import { ApiError } from '../cluster/port.ts';

/** The part of a Kubernetes Status that the API server passes on to its client. */
export interface Failure {
  readonly code: number;
  readonly reason?: string;
  readonly message: string;
  /** Becomes a Retry-After header, on which kubectl and every other client of client-go tries again by itself. */
  readonly details?: { readonly retryAfterSeconds: number };
}

/** Codes of errors that say nothing of the object, and that a later try or another replica will not meet. */
const PASSING = new Set(['busy', 'not_ready', 'no_credentials', SELF_TEST_FAILED]);

/** Never 422 or a Conflict: on those `kubectl apply --force` deletes the object and creates it anew. */
export function refusal(message: string): Failure {
  return { code: 400, message };
}

function passing(message: string): Failure {
  return { code: 503, reason: 'ServiceUnavailable', message, details: { retryAfterSeconds: 1 } };
}

function failureOfCall({ status, message }: ApiError): Failure {
  const sentence = message.replace(/\.?$/, '.');
  const willPass = [0, 401, 409, 429].includes(status) || status >= 500;
  if (willPass) return passing(`${sentence} Nothing is lost: try again.`);
  return { code: 403, reason: 'Forbidden', message: `${sentence} Trying again will not help until that has changed.` };
}

/** What the client is told when admission threw. `uid` lets an operator find the log line. */
export function failureOf(error: unknown, uid: string): Failure {
  if (error instanceof ApiError) return failureOfCall(error);
  if (!(error instanceof QubessecError)) {
    const message = `qubessec met a fault of its own. Try again, and if it recurs, report its log line for request ${uid}.`;
    return { code: 503, reason: 'ServiceUnavailable', message };
  }
  const { code, message } = error;
  if (code === 'already_exists') return { code: 409, reason: 'AlreadyExists', message };
  if (code === 'deadline') return { code: 504, reason: 'Timeout', message };
  return PASSING.has(code) ? passing(message) : refusal(message);
}
