import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { GracefulShutdown, MAX_NOTICE_MS, NOTICE_MS, QUIET_MS } from '../../../webhook/server/lifecycle.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** How long leaving takes while requests keep coming for `busyMs`. */
async function timeToLeave(busyMs) {
  const departure = new GracefulShutdown();
  const started = Date.now();
  const traffic = setInterval(() => departure.noteAnswer(), 50);
  setTimeout(() => clearInterval(traffic), busyMs);
  const left = departure.leave().then(() => Date.now() - started);
  expect(departure.leaving).toBe(true);
  await vi.runAllTimersAsync();
  return left;
}

describe('a replica that is told to stop', () => {
  it('serves on while the news spreads, even if it is idle', async () => {
    expect(await timeToLeave(0)).toBe(NOTICE_MS);
  });

  it('serves on for as long as requests are still routed to it', async () => {
    expect(await timeToLeave(8020)).toBeCloseTo(8000 + QUIET_MS, -2.5);
  });

  it('cannot be kept from stopping', async () => {
    expect(await timeToLeave(60_000)).toBe(MAX_NOTICE_MS);
  });
});
