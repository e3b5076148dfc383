import { creating, rotations } from './scenarios.ts';

const doing = (type, options) => ({ actions: [{ type, name: 'pair', ...options }] });
const restoring = (secretDelay, resourceDelay) => ({
  actions: [],
  restore: { name: 'pair', secretDelay, resourceDelay },
});
const pair = creating('pair');
const deletable = doing('create', { deletionPolicy: 'Delete' });

/** One for each thing that a user does. `round` is played with a fault at each of its calls. */
export const STORIES = {
  'a creation': { before: [], round: deletable },
  'a creation by a user who may read no Secret': {
    before: [],
    round: doing('create', { by: 'stranger', reinvoked: true }),
  },
  'a creation beside a Secret that was kept': { before: [pair, doing('delete')], round: deletable },
  'a creation that others wait for': { before: [creating('shared', 'opened')], round: pair },
  'a rotation': { before: [pair], round: doing('rotate') },
  'a rotation that a later step refuses': { before: [pair], round: doing('rotate', { refusedLater: true }) },
  'a rollback': { before: [pair, ...rotations(1)], round: doing('roll back') },
  'a replace without revision': {
    before: [pair, ...rotations(1)],
    round: doing('leave out the revision', { replaces: true }),
  },
  'a retirement': { before: [pair, ...rotations(2)], round: doing('retire') },
  'a retirement that a later step refuses': {
    before: [pair],
    round: doing('rotate and retire', { refusedLater: true, retries: false }),
  },
  'a renewal': { before: [creating('cert')], round: doing('renew', { name: 'cert' }) },
  'a change to Retain': { before: [deletable], round: doing('set policy', { deletionPolicy: 'Retain' }) },
  'a restore of the Secret first': { before: [pair], round: restoring(0, 10) },
  'a restore of the resource first': { before: [pair], round: restoring(40, 0) },
};

/** Races of two requests that random scenarios meet too seldom. Each is played under many schedules. */
export const RACES = {
  'a slow create is stored after its twin has been deleted': {
    before: [],
    actions: [
      { type: 'create', name: 'pair', deletionPolicy: 'Delete' },
      { type: 'create', name: 'pair', slow: true },
      { type: 'delete', name: 'pair', delay: 30 },
    ],
  },
  'a change to Retain overtakes the follow-up of a change to Delete': {
    before: [pair],
    actions: [
      { type: 'set policy', name: 'pair', deletionPolicy: 'Delete' },
      { type: 'set policy', name: 'pair', deletionPolicy: 'Retain', delay: 5 },
    ],
  },
};
