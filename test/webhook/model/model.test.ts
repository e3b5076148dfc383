import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { RESOURCES, manifest } from './cast.ts';
import { PLANTED, PLANTED_FOR_LATER } from './planted.ts';
import { play } from './play.ts';
import { FAULTS } from './port.ts';
import { laterScenarios, scenarios } from './scenarios.ts';
import { RACES, STORIES } from './stories.ts';

const seed = Number(process.env.QUBESSEC_MODEL_SEED ?? 1);
const numRuns = Number(process.env.QUBESSEC_MODEL_RUNS ?? 200);
const SCHEDULES_PER_RACE = 60;
const NO_TIMEOUT = 0;

const keepsThePromise = (bug, among = scenarios) =>
  fc.asyncProperty(among, fc.scheduler(), async (scenario, scheduler) => void (await play(scenario, scheduler, bug)));

const schedulerOf = (number) => fc.sample(fc.scheduler(), { seed: number, numRuns: 1 })[0];

// Loading a module takes real time, which the scheduler does not govern.
beforeAll(async () => {
  const cluster = new MemoryCluster();
  for (const name of ['pair', 'shared', 'opened', 'derived', 'cert']) {
    await cluster.apply(manifest(name, RESOURCES[name].inputs(0)));
  }
});

it('keeps the promise in random scenarios', { timeout: NO_TIMEOUT }, async () => {
  const { failed, counterexample, errorInstance } = await fc.check(keepsThePromise(), {
    seed,
    numRuns,
    unbiased: true,
  });
  expect(failed, `${JSON.stringify(counterexample?.[0])}\n${errorInstance?.stack}`).toBe(false);
});

describe.each(Object.entries(STORIES))('keeps the promise in %s', (_, { before, round }) => {
  const told = (faults) => ({ trustsTenant: true, rounds: [...before, { ...round, faults }] });

  it.each(Object.keys(FAULTS))('when any one call %s', async (fault) => {
    const { calls } = await play(told([]), schedulerOf(seed));
    expect(calls.at(-1)).toBeGreaterThan(0);
    for (let at = 0; at < calls.at(-1); at++) await play(told([{ at, fault }]), schedulerOf(seed));
  });
});

it.each(Object.entries(RACES))('keeps the promise when %s', async (_, { before, actions }) => {
  let bothAccepted = 0;
  for (let schedule = 0; schedule < SCHEDULES_PER_RACE; schedule++) {
    const { trace } = await play({ rounds: [...before, { actions }] }, schedulerOf(seed + schedule));
    const lastRound = trace.slice(trace.indexOf(`ROUND ${before.length}`));
    if (lastRound.filter((event) => /^#\d .*: accepted$/.test(event)).length === 2) bothAccepted++;
  }
  expect(bothAccepted, 'schedules in which both requests were stored').toBeGreaterThan(0);
});

describe.each([
  ['any scenarios', PLANTED, scenarios],
  ['scenarios with rotated keys', PLANTED_FOR_LATER, laterScenarios],
])('in %s', (_, planted, among) => {
  it.each(Object.entries(planted))('catches %s', { timeout: NO_TIMEOUT }, async (_, { breach, ...bug }) => {
    const options = { seed: 1, numRuns: 300, unbiased: true, endOnFailure: true };
    const { errorInstance } = await fc.check(keepsThePromise(bug, among), options);
    expect(errorInstance?.message.split('\n')[0]).toMatch(breach);
  });
});

it('plays the same events again from the same seed', async () => {
  for (const scenario of fc.sample(scenarios, { seed, numRuns: 5 })) {
    const events = async () =>
      (await play(scenario, schedulerOf(seed))).trace.map((event) => event.replace(/\b[0-9a-f]{10}\b/g, ''));
    expect(await events()).toEqual(await events());
  }
});
