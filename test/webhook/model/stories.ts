/* Short scenarios, one for each thing that a user does. The last round is played with a fault at each of its calls. */
import { creating, rotations } from './scenarios.ts';

const doing = (type, options) => ({ actions: [{ type, name: 'pair', ...options }] });
const restoring = (secretDelay, resourceDelay) => ({
  actions: [],
  restore: { name: 'pair', secretDelay, resourceDelay },
});
const pair = creating('pair');
const deletable = doing('create', { deletionPolicy: 'Delete' });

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
  'a renewal': { before: [creating('cert')], round: doing('renew', { name: 'cert' }) },
  'a change to Retain': { before: [deletable], round: doing('set policy', { deletionPolicy: 'Retain' }) },
  'a restore of the Secret first': { before: [pair], round: restoring(0, 10) },
  'a restore of the resource first': { before: [pair], round: restoring(40, 0) },
};
