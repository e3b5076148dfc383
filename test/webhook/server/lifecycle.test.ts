import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { GracefulShutdown, MAX_DRAIN_MS, MIN_DRAIN_MS, IDLE_MS } from '../../../webhook/server/lifecycle.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** How long draining takes while requests keep coming for `busyMs`. */
async function timeToDrain(busyMs) {
  const shutdown = new GracefulShutdown();
  const started = Date.now();
  const traffic = setInterval(() => shutdown.recordResponse(), 50);
  setTimeout(() => clearInterval(traffic), busyMs);
  const left = shutdown.drain().then(() => Date.now() - started);
  expect(shutdown.started).toBe(true);
  await vi.runAllTimersAsync();
  return left;
}

describe('a replica that is told to stop', () => {
  it('keeps serving while its endpoint is being removed, even if it is idle', async () => {
    expect(await timeToDrain(0)).toBe(MIN_DRAIN_MS);
  });

  it('keeps serving for as long as requests are still routed to it', async () => {
    expect(await timeToDrain(8020)).toBeCloseTo(8000 + IDLE_MS, -2.5);
  });

  it('cannot be kept from stopping', async () => {
    expect(await timeToDrain(60_000)).toBe(MAX_DRAIN_MS);
  });
});
