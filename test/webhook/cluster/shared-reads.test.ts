import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { MAX_WAIT_MS, shareReads } from '../../../webhook/cluster/shared-reads.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** `calls` has each read that has begun, for the test to end. */
function sharing() {
  const calls = [];
  const read = shareReads((path) => {
    calls.push({ path, ...Promise.withResolvers() });
    return calls.at(-1).promise;
  });
  return { calls, read };
}

const settle = () => vi.advanceTimersByTimeAsync(0);

it('gives those who ask during a read one later read, never the one that had begun', async () => {
  const { calls, read } = sharing();
  const answers = Promise.all([read('a'), read('a'), read('a')]);
  expect(calls).toHaveLength(1);
  calls[0].resolve('before a write');
  await settle();
  const late = read('a');
  calls[1].resolve('after it');
  expect(await answers).toEqual(['before a write', 'after it', 'after it']);
  await settle();
  calls[2].resolve('later still');
  expect(await late).toBe('later still');
});

it('keeps nothing once a read has ended, and holds up no other object', async () => {
  const { calls, read } = sharing();
  const first = read('a');
  calls[0].resolve();
  await first;
  void read('a');
  void read('b');
  expect(calls.map(({ path }) => path)).toEqual(['a', 'a', 'b']);
});

it('does not pass a failure on to the next read', async () => {
  const { calls, read } = sharing();
  const answers = Promise.allSettled([read('a'), read('a')]);
  calls[0].reject(new Error('down'));
  await settle();
  calls[1].resolve('found');
  expect(await answers).toMatchObject([{ status: 'rejected' }, { value: 'found' }]);
});

it('does not wait for a read that hangs', async () => {
  const { calls, read } = sharing();
  void read('a');
  const second = read('a');
  await vi.advanceTimersByTimeAsync(MAX_WAIT_MS);
  calls[1].resolve('found');
  expect(await second).toBe('found');
});
