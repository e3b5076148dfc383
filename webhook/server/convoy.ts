/** More would keep so many reviews alive at once that they outlive the heap's young generation. */
export const LONGEST_CONVOY = 128;

/**
 * Lets requests that arrive together set off together. Each step of admission then runs for all of them in turn, while
 * its code is in the processor's caches, which makes a busy replica markedly cheaper for each review. A lone request
 * waits only until Node has read the other connections.
 */
export class Convoy {
  readonly #waiting: (() => void)[] = [];

  join(): Promise<void> {
    return new Promise((resolve) => {
      const length = this.#waiting.push(resolve);
      if (length === 1) setImmediate(() => this.#setOff());
      else if (length === LONGEST_CONVOY) this.#setOff();
    });
  }

  #setOff(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
