import pLimit, { type LimitFunction } from 'p-limit';
import { Backoff } from '../../shared/retry.ts';

/** Resolves to whether the work is done. If it is not, or it throws, it is retried with backoff. */
export type WorkFunction = () => Promise<boolean>;

export interface Clock {
  readonly now: () => Date;
  /** Resolves early when the signal aborts. */
  readonly sleep: (ms: number, signal: AbortSignal) => Promise<void>;
}

interface WorkItem {
  work: WorkFunction;
  deadline: number;
  /** Aborts when the key is added again, which ends the backoff and asks for one more run. */
  requeued: AbortController;
}

const MAX_CONCURRENT = 16;
/** Less than the total, so that one namespace's slow work leaves room for the others. */
const MAX_CONCURRENT_PER_NAMESPACE = 4;
const BACKOFF = { initialMs: 50, maxMs: 1000 };
export const RETRY_WINDOW_MS = 60_000;

/** Like client-go's workqueue: one item for each key, bounded concurrency, and retries, here for a limited time. */
export class WorkQueue {
  readonly #items = new Map<string, WorkItem>();
  readonly #running = new Set<Promise<unknown>>();
  readonly #limit = pLimit(MAX_CONCURRENT);
  readonly #namespaceLimits = new Map<string, LimitFunction>();
  readonly #clock: Clock;
  readonly #onError: (error: unknown) => void;
  #stopping = false;

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock;
    this.#onError = onError;
  }

  add(key: string, namespace: string, work: WorkFunction): void {
    const deadline = this.#clock.now().getTime() + RETRY_WINDOW_MS;
    const existing = this.#items.get(key);
    if (existing) {
      Object.assign(existing, { work, deadline }).requeued.abort();
      return;
    }
    const item = { work, deadline, requeued: new AbortController() };
    this.#items.set(key, item);
    void this.#runUntilDone(key, namespace, item);
  }

  /** Resolves when nothing is running or queued. Items that are in backoff do not count. */
  async idle(): Promise<void> {
    do {
      await Promise.all(this.#running);
      await new Promise(setImmediate);
    } while (this.#running.size > 0);
  }

  /** Gives each item one last attempt. */
  async stop(): Promise<void> {
    this.#stopping = true;
    for (const item of this.#items.values()) item.requeued.abort();
    await this.idle();
  }

  async #runUntilDone(key: string, namespace: string, item: WorkItem): Promise<void> {
    const backoff = new Backoff(BACKOFF);
    for (;;) {
      const delayMs = backoff.next();
      const { done, error } = await this.#runOnce(namespace, item);
      if (item.requeued.signal.aborted) continue;
      if (done || this.#stopping || this.#clock.now().getTime() >= item.deadline) {
        this.#items.delete(key);
        if (error !== undefined) this.#onError(error);
        return;
      }
      await this.#clock.sleep(delayMs, item.requeued.signal);
    }
  }

  async #runOnce(namespace: string, item: WorkItem): Promise<{ done: boolean; error?: unknown }> {
    const namespaceLimit = this.#namespaceLimits.get(namespace) ?? pLimit(MAX_CONCURRENT_PER_NAMESPACE);
    this.#namespaceLimits.set(namespace, namespaceLimit);
    const start = (): Promise<boolean> => {
      item.requeued = new AbortController();
      return item.work();
    };
    const run = namespaceLimit(() => this.#limit(start)).then(
      (done) => ({ done }),
      (error: unknown) => ({ done: false, error }),
    );
    this.#running.add(run);
    await run;
    this.#running.delete(run);
    if (this.#running.size === 0) this.#namespaceLimits.clear();
    return run;
  }
}
