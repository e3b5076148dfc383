import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { ROUND_INTERVAL_MS, ResyncLoop } from '../../../webhook/serving-certificate/shared-identity.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function start(task) {
  const onError = vi.fn();
  const rounds = new ResyncLoop(task, onError);
  rounds.wake();
  return { rounds, onError };
}

describe('rounds', () => {
  it('come at an interval until they are stopped', async () => {
    const task = vi.fn(async () => false);
    const { rounds } = start(task);
    await vi.advanceTimersByTimeAsync(2.5 * ROUND_INTERVAL_MS);
    rounds.stop();
    rounds.wake();
    await vi.advanceTimersByTimeAsync(10 * ROUND_INTERVAL_MS);
    expect(task).toHaveBeenCalledTimes(3);
  });

  it('never overlap, and follow up promptly on a wake that came during one', async () => {
    const slow = Promise.withResolvers();
    const task = vi.fn(async () => false).mockReturnValueOnce(slow.promise);
    const { rounds } = start(task);
    await vi.advanceTimersByTimeAsync(200);
    rounds.wake();
    rounds.wake();
    await vi.advanceTimersByTimeAsync(2 * ROUND_INTERVAL_MS);
    expect(task).toHaveBeenCalledOnce();
    slow.resolve(false);
    await vi.advanceTimersByTimeAsync(1000);
    expect(task).toHaveBeenCalledTimes(2);
  });

  it('go on after a failure, and report it unless another replica was only quicker', async () => {
    const down = new ApiError(0, 'Down');
    const task = vi
      .fn(async () => false)
      .mockRejectedValueOnce(new ApiError(409, 'Conflict'))
      .mockRejectedValueOnce(down);
    const { onError } = start(task);
    await vi.advanceTimersByTimeAsync(3000);
    expect(task).toHaveBeenCalledTimes(3);
    expect(onError).toHaveBeenCalledExactlyOnceWith(down);
  });
});
