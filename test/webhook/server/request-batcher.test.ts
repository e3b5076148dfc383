import { describe, expect, it } from 'vitest';
import { RequestBatcher, MAX_BATCH_SIZE } from '../../../webhook/server/admission-server.ts';

function joinAll(batcher, count) {
  const left = [];
  const all = Array.from({ length: count }, (_, number) => batcher.join().then(() => left.push(number)));
  return { left, done: Promise.all(all) };
}

describe('the request batcher', () => {
  it('holds requests for one turn of the event loop, and lets them go in order', async () => {
    const { left } = joinAll(new RequestBatcher(), 3);
    await Promise.resolve();
    expect(left).toEqual([]);
    await new Promise(setImmediate);
    expect(left).toEqual([0, 1, 2]);
  });

  it('starts a batch as soon as it is full, and leaves no later request behind', async () => {
    const { left, done } = joinAll(new RequestBatcher(), MAX_BATCH_SIZE + 1);
    await Promise.resolve();
    expect(left).toHaveLength(MAX_BATCH_SIZE);
    await done;
    expect(left).toHaveLength(MAX_BATCH_SIZE + 1);
  });
});
