import { describe, expect, it } from 'vitest';
import { Convoy, MAX_CONVOY } from '../../../webhook/server/admission-server.ts';

function joinAll(convoy, count) {
  const left = [];
  const all = Array.from({ length: count }, (_, number) => convoy.join().then(() => left.push(number)));
  return { left, done: Promise.all(all) };
}

describe('a convoy', () => {
  it('holds requests for one turn of the event loop, and lets them go in order', async () => {
    const { left } = joinAll(new Convoy(), 3);
    await Promise.resolve();
    expect(left).toEqual([]);
    await new Promise(setImmediate);
    expect(left).toEqual([0, 1, 2]);
  });

  it('sets off as soon as it is full, and leaves no later request behind', async () => {
    const { left, done } = joinAll(new Convoy(), MAX_CONVOY + 1);
    await Promise.resolve();
    expect(left).toHaveLength(MAX_CONVOY);
    await done;
    expect(left).toHaveLength(MAX_CONVOY + 1);
  });
});
