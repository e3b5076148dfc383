import { setTimeout as pause } from 'node:timers/promises';

const MAX_REQUESTS = 3000;

/** Calls `request` with 0, 1, 2 and so on for as long as `work` takes. Gives each result, or the message of its error. */
export async function requestsDuring(request, work, { interval = 50 } = {}) {
  const outcomes = [];
  let done = false;
  const working = work().finally(() => (done = true));
  const requesting = async () => {
    while (!done && outcomes.length < MAX_REQUESTS) {
      outcomes.push(await request(outcomes.length).catch(({ message }) => message));
      await pause(interval);
    }
  };
  await Promise.all([working, requesting()]);
  return outcomes;
}
