import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { RESYNC_INTERVAL_MS, ResyncLoop } from '../../../webhook/serving-certificate/manager.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function start(task) {
  const onError = vi.fn();
  const loop = new ResyncLoop(task, onError);
  loop.wake();
  return { loop, onError };
}

describe('resyncs', () => {
  it('come at an interval until they are stopped', async () => {
    const task = vi.fn(async () => false);
    const { loop } = start(task);
    await vi.advanceTimersByTimeAsync(2.5 * RESYNC_INTERVAL_MS);
    loop.stop();
    loop.wake();
    await vi.advanceTimersByTimeAsync(10 * RESYNC_INTERVAL_MS);
    expect(task).toHaveBeenCalledTimes(3);
  });

  it('never overlap, and follow up promptly on a wake that came during one', async () => {
    const slow = Promise.withResolvers();
    const task = vi.fn(async () => false).mockReturnValueOnce(slow.promise);
    const { loop } = start(task);
    await vi.advanceTimersByTimeAsync(200);
    loop.wake();
    loop.wake();
    await vi.advanceTimersByTimeAsync(2 * RESYNC_INTERVAL_MS);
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
