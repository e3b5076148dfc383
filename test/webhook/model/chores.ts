/* What people do to a cluster between their requests. Each runs while the cluster is at rest. */
import { touch } from '../../../webhook/follow-up/sync-secret.ts';
import { fromBackup } from './actions.ts';
import { POLICY, objectName, secretName } from './cast.ts';
import { keyNamedBy, keysIn } from './keys.ts';
import { portOf } from './port.ts';
import { isReady } from './promise.ts';
import { runPrune } from './prune.ts';

function loseSecret({ store }, name) {
  store.remove(secretName(name), { by: 'disaster' });
}

/** The backup may be many rotations old. It takes the place of any Secret that is there. */
async function restoreLate(world, name) {
  const { store, backups, replicas } = world;
  if (!backups.has(name)) return;
  loseSecret(world, name);
  const backup = fromBackup(backups.get(name));
  store.create(backup, { by: 'restore' });
  // As `qubessec sync` does. A resource whose key the backup lacks is left to believe that it has it.
  const [kind, owner] = backup.metadata.annotations['qubessec.io/owner'].split('/');
  const resource = store.peek({ ...objectName(name), kind, name: owner });
  if (isReady(resource) && !keysIn(backup).all.includes(keyNamedBy(resource))) return;
  await touch(objectName(owner), portOf(world, replicas[0], { by: 'sync' }));
}

export const CHORES = {
  'back up'({ store, backups }, name) {
    const secret = store.get(secretName(name));
    if (secret) backups.set(name, secret);
  },
  'lose the Secret': loseSecret,
  'restore late': restoreLate,
  prune: runPrune,
  'enforce a policy'(world) {
    world.policy = POLICY;
    for (const replica of world.replicas) replica.learnOf(POLICY);
  },
};
