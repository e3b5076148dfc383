import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { touch } from '../../../webhook/follow-up/sync-secret.ts';
import { REQUEST_LIFE_MS } from '../../../webhook/secrets/states.ts';
import { fromBackup, requestFor, restoreRequest } from './actions.ts';
import { REFUSED } from './api-server.ts';
import { RESOURCES, objectName, secretName } from './cast.ts';
import { CHORES } from './chores.ts';
import { portOf } from './port.ts';
import { isReady } from './promise.ts';
import { World } from './world.ts';

/** Gives the error of a request, or undefined. */
async function failureOf(work) {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return error;
  }
}

async function send(world, request) {
  const error = await failureOf(() => world.api.write(request));
  world.timeline.note(`${request.label}: ${error ? `${error.status} ${error.message}` : 'accepted'}`);
  return error;
}

/** Takes a backup of a resource and its Secret, and loses both. Gives the two steps that bring them back. */
function strike(world, name) {
  const { store } = world;
  const [resource, secret] = [store.get(objectName(name)), store.get(secretName(name))];
  // A policy judges a restored key as a new one, and may refuse its resource.
  if (!isReady(resource) || world.promise.isDestroyed(resource) || world.policy) return undefined;
  store.remove(objectName(name), { by: 'disaster' });
  store.remove(secretName(name), { by: 'disaster' });
  return {
    resource,
    request: { ...restoreRequest(resource), by: 'owner', label: `the restore of ${name}` },
    restoreSecret: () => failureOf(() => store.create(fromBackup(secret), { by: 'restore' })),
  };
}

/** Restores in the middle of the round's faults, and afterwards finishes what they stopped. */
function planRestore(world, { name, secretDelay, resourceDelay }) {
  const lost = strike(world, name);
  if (!lost) return [];
  const { store, timeline, promise } = world;
  async function finish(isContested) {
    if (isContested) return;
    if (!store.get(objectName(name))) await timeline.run(send(world, lost.request));
    const { status } = store.get(objectName(name)) ?? {};
    if (status?.status !== 'Success' || status.fingerprint !== lost.resource.status.fingerprint) {
      promise.break(`the restore of ${name} did not bring its key back`);
    }
  }
  const common = { name, group: 'restore' };
  return [
    { ...common, delay: secretDelay, start: lost.restoreSecret },
    { ...common, delay: resourceDelay, start: () => send(world, lost.request), finish },
  ];
}

async function planRequest(world, action, index) {
  const { store, timeline, promise, past } = world;
  const { type, name, by = 'owner', dryRun, refusedLater, reinvoked, slow, replica, retries = true } = action;
  const label = `#${index} ${type} ${name} by ${by}${dryRun ? ' (dry run)' : ''}`;
  const request = { ...requestFor(action, store.get(objectName(name)), past.get(name)), by, label, replica };
  // Whether the request is sound is settled before any fault: the retry is held to that answer.
  const rehearsal = await timeline.run(send(world, { ...request, dryRun: true, label: `the rehearsal of ${label}` }));
  let failure;

  async function finish(isContested) {
    if (!isContested && !dryRun && rehearsal?.status === REFUSED && !failure)
      promise.break(`only a dry run refuses ${label}`);
    if (!failure || dryRun || !retries) return;
    const again = await timeline.run(send(world, { ...request, label: `the retry of ${label}` }));
    // Another user's request may have made this one wrong, and a refusal is then the right answer.
    const isExcused = rehearsal !== undefined || (isContested && again?.status !== 500);
    if (again && !isExcused) promise.break(`the retry of ${label} failed: ${again.message}`);
  }
  const start = async () => (failure = await send(world, { ...request, dryRun, refusedLater, reinvoked, slow }));
  return { name: dryRun ? undefined : name, group: index, delay: action.delay, start, finish };
}

async function planAction(world, action, index) {
  const { type, name, delay } = action;
  const { store } = world;
  if (type === 'collect garbage') return { delay, start: () => store.collectGarbage() };
  if (type === 'delete')
    return { name, group: index, delay, start: () => store.remove(objectName(name), { by: `#${index}` }) };
  return planRequest(world, action, index);
}

/** Whether another step of the round works on the same Secret, or on something that this one is made from. */
function isContested(step, steps) {
  const secrets = [step.name, ...(RESOURCES[step.name]?.needs ?? [])]
    .filter(Boolean)
    .map((name) => secretName(name).name);
  return steps.some(({ name, group }) => name && group !== step.group && secrets.includes(secretName(name).name));
}

async function playRound(world, { chores = [], actions, faults = [], restore, lagging, pause = 0 }) {
  const { timeline, store } = world;
  timeline.pass(pause);
  for (const { type, name } of chores) {
    timeline.note(`CHORE ${type} ${name}`);
    await timeline.run(CHORES[type](world, name));
  }
  const steps = restore ? planRestore(world, restore) : [];
  await timeline.run();
  world.beginRound(steps.length > 0);
  for (const [index, action] of actions.entries()) steps.push(await planAction(world, action, index));

  world.arm(faults);
  world.replicas[lagging]?.lag();
  const running = steps.map(async ({ delay = 0, start }) => {
    for (let turn = 0; turn < delay; turn++) await timeline.turn();
    await start();
  });
  await timeline.run(Promise.all(running));
  const { calls } = world;
  await world.recover();

  store.collectGarbage();
  for (const step of steps) await step.finish?.(isContested(step, steps));
  await world.recover();
  return calls;
}

/** The documented remedy for a Secret that a failed change to Retain has left detached. */
async function reattach(world) {
  const { store, timeline, promise, replicas } = world;
  timeline.pass(REQUEST_LIFE_MS);
  const port = portOf(world, replicas[0], { by: 'the remedy' });
  const detached = store.all().filter(({ metadata }) => promise.released.delete(metadata.uid));
  await timeline.run(Promise.all(detached.map((resource) => touch(nameOf(resource), port))));
  await world.recover();
}

function requireKept({ promise, timeline }) {
  if (promise.breaches.length === 0) return;
  const events = timeline.trace.filter((event) => !event.includes('rehearsal'));
  throw new Error(`The promise is broken: ${promise.breaches[0]}\n${events.join('\n')}`);
}

/**
 * Plays a scenario's rounds. In each, the actions run at once among the faults; then the cluster recovers, and failed
 * requests are sent again. Throws when the promise is broken, with the events that led there.
 */
export async function play(scenario, scheduler, bug) {
  const world = new World(scenario, scheduler, bug);
  const calls = [];
  for (const [index, round] of scenario.rounds.entries()) {
    world.timeline.note(`ROUND ${index}`);
    calls.push(await playRound(world, round));
    requireKept(world);
  }
  await reattach(world);
  requireKept(world);
  return { calls, trace: world.timeline.trace };
}
