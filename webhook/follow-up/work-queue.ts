import pLimit, { type LimitFunction } from 'p-limit';

/** Resolves to whether the chore is done. If it is not, or it throws, it is tried again. */
export type Attempt = () => Promise<boolean>;

export interface Clock {
  readonly now: () => Date;
  /** Resolves early when the signal aborts. */
  readonly sleep: (ms: number, signal: AbortSignal) => Promise<void>;
}

interface Chore {
  attempt: Attempt;
  deadline: number;
  /** Aborts when the chore is asked for again, which ends its pause. */
  asked: AbortController;
}

const AT_ONCE = 16;
/** Less than the total, so that one namespace's slow work leaves room for the others. */
const AT_ONCE_PER_NAMESPACE = 4;
const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 1000;
export const RETRY_WINDOW_MS = 60_000;

/** Runs background work with a bound on how much runs at once and for how long, and one chore to a key. */
export class WorkQueue {
  readonly #chores = new Map<string, Chore>();
  readonly #running = new Set<Promise<unknown>>();
  readonly #all = pLimit(AT_ONCE);
  readonly #lanes = new Map<string, LimitFunction>();
  readonly #clock: Clock;
  readonly #onError: (error: unknown) => void;
  #stopping = false;

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock;
    this.#onError = onError;
  }

  add(key: string, namespace: string, attempt: Attempt): void {
    const deadline = this.#clock.now().getTime() + RETRY_WINDOW_MS;
    const existing = this.#chores.get(key);
    if (existing) {
      Object.assign(existing, { attempt, deadline }).asked.abort();
      return;
    }
    const chore = { attempt, deadline, asked: new AbortController() };
    this.#chores.set(key, chore);
    void this.#pursue(key, namespace, chore);
  }

  /** Resolves when no attempt is running or queued. Chores that are pausing between attempts do not count. */
  async idle(): Promise<void> {
    do {
      await Promise.all(this.#running);
      await new Promise(setImmediate);
    } while (this.#running.size > 0);
  }

  /** Gives each chore one last attempt. */
  async stop(): Promise<void> {
    this.#stopping = true;
    for (const chore of this.#chores.values()) chore.asked.abort();
    await this.idle();
  }

  async #pursue(key: string, namespace: string, chore: Chore): Promise<void> {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
      const { done, error } = await this.#try(namespace, chore);
      if (chore.asked.signal.aborted) continue;
      if (done || this.#stopping || this.#clock.now().getTime() >= chore.deadline) {
        this.#chores.delete(key);
        if (error !== undefined) this.#onError(error);
        return;
      }
      await this.#clock.sleep(pause, chore.asked.signal);
    }
  }

  async #try(namespace: string, chore: Chore): Promise<{ done: boolean; error?: unknown }> {
    const lane = this.#lanes.get(namespace) ?? pLimit(AT_ONCE_PER_NAMESPACE);
    this.#lanes.set(namespace, lane);
    const start = (): Promise<boolean> => {
      chore.asked = new AbortController();
      return chore.attempt();
    };
    const outcome = lane(() => this.#all(start)).then(
      (done) => ({ done }),
      (error: unknown) => ({ done: false, error }),
    );
    this.#running.add(outcome);
    await outcome;
    this.#running.delete(outcome);
    if (this.#running.size === 0) this.#lanes.clear();
    return outcome;
  }
}
