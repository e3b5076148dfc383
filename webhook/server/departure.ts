/** How long news of a terminating Pod is given to reach the API servers and every node's proxy. */
export const NOTICE_MS = 5000;
/** Requests may still come after that. The replica waits for a pause this long, but not past the limit. */
export const QUIET_MS = 1000;
export const LONGEST_NOTICE_MS = 15_000;
const LOOK_EVERY_MS = 100;

/**
 * A replica that stops listening when it is told to stop fails the requests that are still being routed to it. So it
 * first serves on, closing each connection after its answer, until they have all moved to other replicas.
 */
export class Departure {
  #leaving = false;
  #quietMs = 0;

  get leaving(): boolean {
    return this.#leaving;
  }

  noteAnswer(): void {
    this.#quietMs = 0;
  }

  /** Resolves when it is safe to stop listening. */
  leave(): Promise<void> {
    this.#leaving = true;
    let waitedMs = 0;
    return new Promise((resolve) => {
      const timer = setInterval(() => {
        waitedMs += LOOK_EVERY_MS;
        this.#quietMs += LOOK_EVERY_MS;
        if (waitedMs < LONGEST_NOTICE_MS && (waitedMs < NOTICE_MS || this.#quietMs < QUIET_MS)) return;
        clearInterval(timer);
        resolve();
      }, LOOK_EVERY_MS);
    });
  }
}
