import fc from 'fast-check';
import { MAX_KEPT_REVISIONS } from '../../../webhook/secrets/states.ts';
import { UPDATE_TYPES } from './actions.ts';
import { RESOURCES, USERS } from './cast.ts';
import { FAULTS } from './port.ts';

/** Shrinks to `usual`, so that a counterexample keeps only the oddities that matter. */
function mostly(usual, other, weight) {
  return fc.oneof(
    { withCrossShrink: true },
    { arbitrary: fc.constant(usual), weight },
    { arbitrary: other, weight: 1 },
  );
}

const seldom = (weight) => mostly(false, fc.constant(true), weight);
const anyName = fc.constantFrom(...Object.keys(RESOURCES));
const delay = mostly(0, fc.nat(30), 1);

const ANY_ACTION = {
  type: fc.constantFrom('create', 'create', 'rotate', 'set policy', 'delete', 'collect garbage', ...UPDATE_TYPES),
  name: mostly(undefined, anyName, 2),
  by: mostly('owner', fc.constantFrom(...USERS), 1),
  variant: mostly(0, fc.constant(1), 2),
  deletionPolicy: fc.constantFrom('Retain', 'Delete'),
  replica: fc.nat(1),
  delay,
  replaces: seldom(4),
  dryRun: seldom(9),
  refusedLater: seldom(7),
  reinvoked: seldom(5),
  slow: seldom(3),
  retries: fc.boolean(),
};

/** Keys are lost where requests for one Secret all get through, so these are sound and have every right. */
const RACING_ACTION = {
  ...ANY_ACTION,
  type: fc.constantFrom('create', 'delete', 'set policy', 'rotate', 'roll back', 'renew', 'collect garbage'),
  name: fc.constant(undefined),
  by: fc.constant('owner'),
  variant: fc.constant(0),
  dryRun: fc.constant(false),
};

/** An action with no name of its own falls on the round's `focus`. */
function roundOf(action, focus, minLength) {
  return fc
    .record({
      name: focus,
      actions: fc.array(fc.record(action), { minLength, maxLength: 5 }),
      faults: fc.array(fc.record({ at: fc.nat(24), fault: fc.constantFrom(...Object.keys(FAULTS)) }), { maxLength: 3 }),
      restore: mostly(undefined, fc.record({ name: focus, secretDelay: delay, resourceDelay: delay }), 6),
      lagging: mostly(undefined, fc.nat(1), 4),
      pause: mostly(0, fc.constant(10 * 60_000), 2),
    })
    .map(({ name, actions, ...rest }) => ({
      ...rest,
      actions: actions.map((one) => ({ ...one, name: one.name ?? name })),
    }));
}

export const creating = (...names) => ({ actions: names.map((name) => ({ type: 'create', name })) });
export const rotations = (count) => Array(count).fill({ actions: [{ type: 'rotate', name: 'pair' }] });

/** Random rounds seldom build a whole chain or fill a Secret with revisions, so some scenarios begin there. */
const opening = fc.constantFrom(
  [],
  [creating('pair', 'cert')],
  [creating('pair', 'shared')],
  [creating('pair', 'shared', 'opened', 'derived')],
  [creating('pair', 'shared'), ...rotations(MAX_KEPT_REVISIONS)],
);

const roundsOf = (...parameters) => fc.array(roundOf(...parameters), { minLength: 1, maxLength: 5 });

const mixed = fc.tuple(opening, roundsOf(ANY_ACTION, mostly('pair', anyName, 1), 1)).map((parts) => parts.flat());
const racing = (name) => roundsOf(RACING_ACTION, fc.constant(name), 3);

export const scenarios = fc.record({
  trustsTenant: fc.boolean(),
  rounds: fc.oneof(mixed, mixed, mixed, racing('pair'), racing('pair'), racing('cert')),
});
