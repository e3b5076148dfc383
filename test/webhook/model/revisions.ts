/* The rules for going back to a revision, for retiring one, and for encapsulating to one. */
import { ANNOTATION } from '../../../shared/api/group.ts';
import { keyOf, nameOf } from '../../../shared/kubernetes/objects.ts';
import { POLICY, objectName, secretName } from './cast.ts';
import { keyNamedBy, keysIn } from './keys.ts';
import { isReady, oldestOf, revisionOf } from './promise.ts';

const recipientOf = ({ status }) => status.recipient.slice(0, 10);

export function watchRevisions(world, promise) {
  const { store } = world;
  /** For each key of a key pair, its revision number. */
  const numbers = new Map();
  /** For each UID, the keys that the resource has named. */
  const named = new Map();

  /** The encapsulation, if it is as it was when the round began. A replica's cache may lack anything newer. */
  function settledEncapsulation() {
    const shared = store.peek(objectName('shared'));
    return isReady(shared) && world.atRest.includes(shared) ? shared : undefined;
  }

  function checkRollback(before, after, { warnings }) {
    const { name, uid } = after.metadata;
    const isReturn = named.get(uid)?.has(`${revisionOf(after)} ${keyNamedBy(after)}`);
    if (!isReady(before) || !isReturn || revisionOf(after) >= revisionOf(before)) return;
    if (!warnings.some((text) => text.includes('rolls back'))) promise.break(`${name} was rolled back in silence`);
    const isForbidden = world.policy && !POLICY.spec.allowedAlgorithms.includes(after.status.algorithm);
    if (isForbidden && !promise.isDestroyed(before)) promise.break(`${name} was rolled back against the policy`);
  }

  /** A replace or an update of a spec that had no revision either. */
  function checkAbsentRevision(before, after, { asked, fieldManager }) {
    if (asked.spec.revision !== undefined || !isReady(before)) return;
    const mustKeep = fieldManager === 'kubectl-replace' || before.spec.revision === undefined;
    if (mustKeep && keyNamedBy(before) !== keyNamedBy(after)) {
      promise.break(`a manifest without revision changed the key of ${after.metadata.name}`);
    }
  }

  /** A rotation in the same round may or may not have reached the Secret, but none from before it may be undone. */
  function checkAdoption(after, { asked }) {
    const { name } = after.metadata;
    const [atRest, secret] = [world.atRest, store.peek(secretName(name))];
    const was = atRest.find((object) => keyOf(nameOf(object)) === keyOf(secretName(name)));
    const { current } = keysIn(secret);
    if (asked.spec.revision !== undefined || was?.metadata.uid !== secret?.metadata.uid) return;
    if (
      current === keysIn(was).current &&
      current !== keyNamedBy(after) &&
      !world.namedInRound.has(keyNamedBy(after))
    ) {
      promise.break(`a manifest without revision changed the key of ${name}`);
    }
  }

  function checkRetirement(before, after, { by, asked }) {
    const { name } = after.metadata;
    if (!isReady(before) || oldestOf(after) <= oldestOf(before)) return;
    if (by !== 'owner') promise.break(`${by} retired a revision of ${name} without the right`);
    const shared = settledEncapsulation();
    if (name !== 'pair' || !shared || asked.metadata.annotations?.[ANNOTATION.retire]) return;
    const key = recipientOf(shared);
    const isRetired = numbers.get(key) >= oldestOf(before) && numbers.get(key) < oldestOf(after);
    if (isRetired && keysIn(store.peek(secretName(name))).all.includes(key)) {
      promise.break('a revision that a stored ciphertext needs was retired unforced');
    }
  }

  function checkEncapsulation(before, after, { name }) {
    const isNew = keysIn(after).all.length > keysIn(before).all.length;
    if (name?.name !== 'shared' || !isNew) return;
    const { revisions } = JSON.parse(after.metadata.annotations['qubessec.io/ledger']);
    const fingerprint = revisions.at(-1).facts.recipient.slice(0, 10);
    if (promise.isDestroyed({ metadata: { name: 'pair' }, status: { fingerprint } }) && !world.isRestoring) {
      promise.break('something was encapsulated to a key that is gone');
    }
  }

  function checkPruned(secret) {
    const { name, annotations } = secret.metadata;
    const owner = store.peek(objectName(annotations['qubessec.io/owner'].split('/')[1]));
    if (owner) promise.break(`prune deleted Secret ${name}, whose resource is stored`);
    const shared = store.peek(objectName('shared'));
    if (name === 'pair' && isReady(shared) && keysIn(secret).all.includes(recipientOf(shared))) {
      promise.break('prune deleted a key that a stored ciphertext needs');
    }
  }

  store.watchers.add(({ before, after, cause }) => {
    if (cause.by === 'prune' && !after) checkPruned(before);
    if (!after || !cause.verb) return;
    if (after.kind === 'Secret') return checkEncapsulation(before, after, cause);
    if (!isReady(after)) return;
    if (!before) checkAdoption(after, cause);
    checkAbsentRevision(before, after, cause);
    checkRollback(before, after, cause);
    checkRetirement(before, after, cause);
    const { uid } = after.metadata;
    numbers.set(keyNamedBy(after), revisionOf(after));
    named.set(uid, new Set(named.get(uid)).add(`${revisionOf(after)} ${keyNamedBy(after)}`));
    world.namedInRound.add(keyNamedBy(after));
  });
}
