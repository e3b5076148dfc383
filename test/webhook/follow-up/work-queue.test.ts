import { describe, expect, it } from 'vitest';
import { WorkQueue } from '../../../webhook/follow-up/work-queue.ts';

const clock = {
  now: () => new Date(0),
  sleep: (_ms, signal) => new Promise((wake) => signal.addEventListener('abort', wake)),
};
const turn = () => new Promise(setImmediate);

describe('the work queue', () => {
  it("leave room for others while one namespace's are stuck", async () => {
    const queue = new WorkQueue(clock, () => undefined);
    const started = [];
    const add = (key, namespace) => queue.add(key, namespace, () => new Promise(() => started.push(namespace)));
    for (let count = 0; count < 100; count++) add(`slow ${count}`, 'greedy');
    add('quick', 'modest');
    await turn();
    expect(started).toEqual(['greedy', 'greedy', 'greedy', 'greedy', 'modest']);
  });

  it('run once more when they are asked for while running, however often', async () => {
    const queue = new WorkQueue(clock, () => undefined);
    const finishers = [];
    const attempt = () => new Promise((finish) => finishers.push(finish));
    queue.add('key', 'default', attempt);
    await turn();
    for (let count = 0; count < 5; count++) queue.add('key', 'default', attempt);
    for (let round = 0; round < 3; round++) {
      for (const finish of finishers) finish(true);
      await turn();
    }
    expect(finishers).toHaveLength(2);
  });

  it('get one last attempt at shutdown', async () => {
    const queue = new WorkQueue(clock, () => undefined);
    let attempts = 0;
    queue.add('key', 'default', async () => ++attempts < 0);
    await queue.idle();
    await queue.stop();
    expect(attempts).toBe(2);
  });
});
