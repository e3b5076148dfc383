import { QubessecError } from './errors.ts';

/** These say nothing about the input, so the same request may succeed later or on another replica. */
const RETRYABLE_CODES = new Set<QubessecError['code']>([
  'busy',
  'deadline',
  'no_credentials',
  'not_ready',
  'self_test_failed',
]);

/** Whether an error is a temporary condition of ours. For an `ApiError`, its HTTP status decides instead. */
export function isRetryable(error: unknown): boolean {
  return error instanceof QubessecError && RETRYABLE_CODES.has(error.code);
}

/** Adds a random part of up to `factor` times the delay, so that clients that failed together do not retry together. */
export function withJitter(delayMs: number, factor: number): number {
  return delayMs * (1 + Math.random() * factor);
}

export interface BackoffOptions {
  readonly initialMs: number;
  /** The delay stops doubling here. Jitter is added on top. */
  readonly maxMs: number;
  /** The factor for `withJitter`. By default there is no jitter. */
  readonly jitter?: number;
}

/** Exponential backoff, like client-go's `wait.Backoff`. It only computes the delays: the caller does the waiting. */
export class Backoff {
  readonly #options: BackoffOptions;
  #delayMs: number;

  constructor(options: BackoffOptions) {
    this.#options = options;
    this.#delayMs = options.initialMs;
  }

  /** How many milliseconds to wait before the next attempt. */
  next(): number {
    const { maxMs, jitter = 0 } = this.#options;
    const delayMs = this.#delayMs;
    this.#delayMs = Math.min(2 * delayMs, maxMs);
    return withJitter(delayMs, jitter);
  }

  /** Goes back to the initial delay, after a success. */
  reset(): void {
    this.#delayMs = this.#options.initialMs;
  }
}
