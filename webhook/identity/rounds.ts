import { hasStatus } from '../cluster/port.ts';

/** The webhook may not watch Secrets, so it asks. Changes to the configurations are watched, and start a round at once. */
export const ROUND_INTERVAL_MS = 5000;
/** Bounds the load if something else keeps undoing our changes. */
const SHORTEST_PAUSE_MS = 100;
const AFTER_FAILURE_MS = 2000;

/** Runs a task now and then, and sooner when woken, but never twice at once. A task that resolves to true runs again. */
export class Rounds {
  readonly #task: () => Promise<boolean>;
  readonly #onError: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #running = false;
  #woken = false;
  #stopped = false;

  constructor(task: () => Promise<boolean>, onError: (error: unknown) => void) {
    this.#task = task;
    this.#onError = onError;
  }

  wake(): void {
    if (this.#woken) return;
    this.#woken = true;
    if (!this.#running) this.#schedule(SHORTEST_PAUSE_MS);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#stopped) this.#timer = setTimeout(() => void this.#run(), delayMs);
  }

  async #run(): Promise<void> {
    this.#running = true;
    this.#woken = false;
    const delayMs = await this.#attempt();
    this.#running = false;
    this.#schedule(delayMs);
  }

  async #attempt(): Promise<number> {
    try {
      return (await this.#task()) || this.#woken ? SHORTEST_PAUSE_MS : ROUND_INTERVAL_MS;
    } catch (error) {
      // A conflict only means that another replica was quicker.
      if (hasStatus(error, 409)) return SHORTEST_PAUSE_MS;
      this.#onError(error);
      return AFTER_FAILURE_MS;
    }
  }
}
