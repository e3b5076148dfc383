import fc from 'fast-check';
import { UPDATE_TYPES } from './actions.ts';
import { RESOURCES, USERS } from './cast.ts';
import { CHORES } from './chores.ts';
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
  forces: seldom(2),
  dryRun: seldom(9),
  refusedLater: seldom(7),
  reinvoked: seldom(5),
  slow: seldom(3),
  retries: fc.boolean(),
};

/** Keys are lost where requests for one Secret all get through, so these are sound and have every right. */
const RACING_ACTION = {
  ...ANY_ACTION,
  type: fc.constantFrom('create', 'delete', 'set policy', 'rotate', 'roll back', 'retire', 'renew', 'collect garbage'),
  name: fc.constant(undefined),
  by: fc.constant('owner'),
  variant: fc.constant(0),
  dryRun: fc.constant(false),
};

/** What people do to keys that have been in use for a while. */
const LATER_ACTION = {
  ...ANY_ACTION,
  type: fc.constantFrom(
    'rotate',
    'rotate and edit',
    'roll back',
    'leave out the revision',
    'retire',
    'rotate and retire',
    'delete',
    'create',
  ),
  name: mostly(undefined, fc.constantFrom('shared', 'shared', 'opened', 'derived'), 2),
  by: mostly('owner', fc.constant('peer'), 3),
  replaces: fc.boolean(),
};

const chore = fc.record({
  type: fc.constantFrom('back up', ...Object.keys(CHORES)),
  name: mostly('pair', anyName, 3),
});

/** An action with no name of its own falls on the round's `focus`. */
function roundOf(action, focus, minLength, maxLength = 5) {
  return fc
    .record({
      name: focus,
      chores: mostly([], fc.array(chore, { minLength: 1, maxLength: 2 }), action === LATER_ACTION ? 1 : 8),
      actions: fc.array(fc.record(action), { minLength, maxLength }),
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
  [creating('pair', 'shared'), ...rotations(5)],
);

const roundsOf = (...parameters) => fc.array(roundOf(...parameters), { minLength: 1, maxLength: 5 });

const mixed = fc.tuple(opening, roundsOf(ANY_ACTION, mostly('pair', anyName, 1), 1)).map((parts) => parts.flat());
const racing = (name) => roundsOf(RACING_ACTION, fc.constant(name), 3);

const backedUp = { chores: [{ type: 'back up', name: 'pair' }], actions: [] };
const inUse = [creating('pair', 'shared', 'opened', 'derived'), backedUp];
const rotated = fc.constantFrom(
  [...inUse, ...rotations(1)],
  [...inUse, { actions: [{ type: 'rotate and edit', name: 'pair', variant: 1 }] }],
  [...inUse, ...rotations(1), { actions: [{ type: 'rotate', name: 'shared' }] }],
  [...inUse, ...rotations(1), { actions: [{ type: 'delete', name: 'pair' }] }],
);
const history = fc.oneof(
  { arbitrary: rotated, weight: 7 },
  { arbitrary: fc.constant([...inUse, ...rotations(8)]), weight: 1 },
);
const later = fc.tuple(history, roundsOf(LATER_ACTION, fc.constant('pair'), 1, 2)).map((parts) => parts.flat());

export const laterScenarios = fc.record({ trustsTenant: fc.boolean(), rounds: later });

export const scenarios = fc.record({
  trustsTenant: fc.boolean(),
  rounds: fc.oneof(mixed, mixed, mixed, racing('pair'), racing('pair'), racing('cert'), later, later, later),
});
