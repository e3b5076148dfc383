import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Scheduler } from '../../../webhook/admission/scheduler.ts';

const WORDING = { jobs: 'jobs', busyRemedy: 'Try again.', outOfTime: 'It is too late.' };

/** Jobs are named for their namespace and a number, and run until the test ends them. */
function harness(limits) {
  const scheduler = new Scheduler({ workers: 2, queued: 100, queuedPerNamespace: 10, ...limits }, WORDING);
  const running = new Map();
  const started = [];
  const work = (name) => () =>
    new Promise((resolve, reject) => started.push(name) && running.set(name, { resolve, reject }));
  return {
    started,
    submit: (name, signal) => scheduler.run(name[0], work(name), signal).catch((error) => error.code ?? error.message),
    async finish(name, how = 'resolve') {
      running.get(name)[how](how === 'resolve' ? name : new Error('broke'));
      await setImmediate();
    },
  };
}

it('keeps a worker free for another namespace, however much one asks for', () => {
  const { submit, started } = harness();
  for (const name of ['a1', 'a2', 'a3', 'b1']) submit(name);
  expect(started).toEqual(['a1', 'b1']);
});

it('serves namespaces in turn, whatever the order of arrival', async () => {
  const { submit, started, finish } = harness({ workers: 1 });
  for (const name of ['a1', 'a2', 'a3', 'b1', 'b2', 'c1']) submit(name);
  for (let done = 0; done < 6; done++) await finish(started[done]);
  expect(started).toEqual(['a1', 'b1', 'c1', 'a2', 'b2', 'a3']);
});

it("refuses work past a namespace's limit, and still takes that of another", async () => {
  const { submit, finish } = harness({ queuedPerNamespace: 1 });
  const [, , third, other] = ['a1', 'a2', 'a3', 'b1'].map((name) => submit(name));
  await finish('b1');
  expect([await third, await other]).toEqual(['busy', 'b1']);
});

it('keeps half of the queue for namespaces with nothing in it', async () => {
  const { submit } = harness({ workers: 1, queued: 4 });
  const results = ['a1', 'a2', 'a3', 'a4', 'b1', 'c1', 'd1'].map((name) =>
    Promise.race([submit(name), setImmediate('taken')]),
  );
  expect(await Promise.all(results)).toEqual(['taken', 'taken', 'taken', 'busy', 'taken', 'taken', 'busy']);
});

it('never starts work whose request has given up', async () => {
  const { submit, started, finish } = harness({ workers: 1 });
  const request = new AbortController();
  const [, waiting] = [submit('a1'), submit('a2', request.signal), submit('a3')];
  request.abort();
  expect([await waiting, await submit('a4', request.signal)]).toEqual(['deadline', 'deadline']);
  await finish('a1');
  expect(started).toEqual(['a1', 'a3']);
});

it('releases the caller of running work at once, but not its worker', async () => {
  const { submit, started, finish } = harness({ workers: 1 });
  const request = new AbortController();
  const [abandoned] = [submit('a1', request.signal), submit('a2')];
  request.abort();
  expect(await abandoned).toBe('deadline');
  expect(started).toEqual(['a1']);
  await finish('a1');
  expect(started).toEqual(['a1', 'a2']);
});

it('goes on after work that fails', async () => {
  const { submit, started, finish } = harness({ workers: 1 });
  const [failing] = [submit('a1'), submit('a2')];
  await finish('a1', 'reject');
  expect([await failing, started]).toEqual(['broke', ['a1', 'a2']]);
});
