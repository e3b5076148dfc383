import { setImmediate as nextTick } from 'node:timers/promises';

/** A pause of this length or more ends only once all else has; a shorter one can end at any moment. */
const LONG_PAUSE_MS = 1000;
/** A long pause takes more than it asked for, so that a minute of polling costs a few steps. */
const LEAP_MS = 15_000;
const MAX_STEPS = 20_000;

/** Everything that waits in the model waits here, so that one seeded scheduler decides the order of all events. */
export class Timeline {
  trace = [];
  #scheduler;
  #time = Date.UTC(2030, 0, 1);
  #stalled = [];
  #sleeping = [];

  constructor(scheduler) {
    this.#scheduler = scheduler;
  }

  now = () => new Date(this.#time);

  pass(milliseconds) {
    this.#time += milliseconds;
  }

  note(event) {
    this.trace.push(event);
  }

  /** Lets any other waiting event go first. */
  turn() {
    return this.#scheduler.schedule(Promise.resolve());
  }

  /** Lets every other event go first, which random turns almost never do. */
  stall() {
    return new Promise((resolve) => this.#stalled.push(resolve));
  }

  sleep(milliseconds, signal) {
    if (milliseconds < LONG_PAUSE_MS) return this.turn();
    return new Promise((resolve) => {
      this.#sleeping.push(resolve);
      signal.addEventListener('abort', resolve);
    });
  }

  /** Runs until nothing waits, and gives the result of `work`. */
  async run(work) {
    let isDone = false;
    const result = Promise.resolve(work).finally(() => (isDone = true));
    result.catch(() => {});
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      await nextTick();
      if (this.#scheduler.count() > 0) await this.#scheduler.waitNext(1);
      else if (this.#stalled.length > 0) this.#stalled.shift()();
      else if (this.#sleeping.length > 0) this.#wakeSleepers();
      else if (isDone) return result;
      else throw new Error('A request waits for something that the model does not schedule.');
    }
    throw new Error(`The cluster is not at rest after ${MAX_STEPS} steps.`);
  }

  #wakeSleepers() {
    this.pass(LEAP_MS);
    for (const wake of this.#sleeping.splice(0)) wake();
  }
}
