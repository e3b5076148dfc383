import { describe, expect, it } from 'vitest';
import { WorkQueue } from '../../../webhook/follow-up/work-queue.ts';

const clock = {
  now: () => new Date(0),
  sleep: (_ms, signal) => new Promise((wake) => signal.addEventListener('abort', wake)),
};
const turn = () => new Promise(setImmediate);

describe('chores', () => {
  it("leave room for others while one namespace's are stuck", async () => {
    const chores = new WorkQueue(clock, () => undefined);
    const started = [];
    const add = (key, namespace) => chores.add(key, namespace, () => new Promise(() => started.push(namespace)));
    for (let count = 0; count < 100; count++) add(`slow ${count}`, 'greedy');
    add('quick', 'modest');
    await turn();
    expect(started).toEqual(['greedy', 'greedy', 'greedy', 'greedy', 'modest']);
  });

  it('run once more when they are asked for while running, however often', async () => {
    const chores = new WorkQueue(clock, () => undefined);
    const finishers = [];
    const attempt = () => new Promise((finish) => finishers.push(finish));
    chores.add('key', 'default', attempt);
    await turn();
    for (let count = 0; count < 5; count++) chores.add('key', 'default', attempt);
    for (let round = 0; round < 3; round++) {
      for (const finish of finishers) finish(true);
      await turn();
    }
    expect(finishers).toHaveLength(2);
  });

  it('get one last attempt at shutdown', async () => {
    const chores = new WorkQueue(clock, () => undefined);
    let attempts = 0;
    chores.add('key', 'default', async () => ++attempts < 0);
    await chores.idle();
    await chores.stop();
    expect(attempts).toBe(2);
  });
});
