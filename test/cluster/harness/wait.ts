import { setTimeout as pause } from 'node:timers/promises';

/**
 * Calls `condition` until it gives something truthy, and returns that. A throw counts as "not yet", so a condition may
 * use `expect`. The timeout is a guard against hangs.
 */
export async function waitFor(what, condition, { timeout = 120_000, interval = 100 } = {}) {
  const deadline = Date.now() + timeout;
  let cause;
  do {
    try {
      const value = await condition();
      if (value) return value;
      cause = undefined;
    } catch (error) {
      cause = error;
    }
    await pause(interval);
  } while (Date.now() < deadline);
  throw new Error(`Gave up after ${timeout / 1000} s waiting for ${what}.${cause ? ` ${cause.message}` : ''}`, {
    cause,
  });
}
