import { QubessecError } from '../../shared/errors.ts';

/** What the API server allows a webhook by default, and at most. */
const DEFAULT_SECONDS = 10;
const MOST_SECONDS = 30;
/** An answer that comes too late is ignored, and the user would not learn why their request failed. */
export const ANSWER_MARGIN_MS = 500;

/** `timeout` is the query parameter that the API server adds, in whole seconds such as `10s`. */
function allowanceMs(timeout: unknown): number {
  const given = typeof timeout === 'string' && /^[1-9]\d*s$/.test(timeout) ? Number.parseInt(timeout, 10) : undefined;
  return Math.min(given ?? DEFAULT_SECONDS, MOST_SECONDS) * 1000 - ANSWER_MARGIN_MS;
}

/** Settles as the work does, or fails just before the API server would stop waiting and tells the work to stop. */
export function withDeadline<Result>(
  timeout: unknown,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const milliseconds = allowanceMs(timeout);
  const overdue = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const message = `qubessec could not finish within ${milliseconds / 1000} seconds. Nothing is lost: try again.`;
      const error = new QubessecError('deadline', message);
      reject(error);
      overdue.abort(error);
    }, milliseconds);
    void work(overdue.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
