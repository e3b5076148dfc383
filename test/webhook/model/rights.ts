/* The webhook lends nobody its rights: whoever gets a result could have read what it was made from. */
import { isDeepStrictEqual } from 'node:util';
import { keyOf, nameOf } from '../../../shared/kubernetes/objects.ts';
import { RESOURCES, TENANT, WEBHOOK, mayRead, secretName } from './cast.ts';
import { keyNamedBy, keysIn } from './keys.ts';
import { isReady, revisionOf } from './promise.ts';

/** Whether the spec changes by more than a change to Retain, or a `revision` that is stated or left out. */
function asksForMore({ asked, oldObject, fieldManager }) {
  if (!oldObject) return true;
  const [before, after] = [oldObject.spec, asked.spec];
  const isKept = before.revision === undefined || fieldManager === 'kubectl-replace';
  const revision = after.revision ?? (isKept ? (oldObject.status.revision ?? 1) : 1);
  const deletionPolicy = after.deletionPolicy === 'Retain' ? before.deletionPolicy : after.deletionPolicy;
  return !isDeepStrictEqual({ ...after, revision, deletionPolicy }, { ...before, revision: revisionOf(oldObject) });
}

export function watchRights({ store, promise, scenario }) {
  /** For each UID, who last changed the spec. */
  const authors = new Map();
  /** For each key in a Secret, who had it made. */
  const makers = new Map();
  const may = (username, secret) => username !== WEBHOOK && mayRead(username, secret, scenario);
  /** A request that asks for nothing more, such as a touch, works for the author. */
  const askerOf = (cause) => (asksForMore(cause) ? cause.by : authors.get(cause.oldObject?.metadata.uid));

  function checkNewKeys(before, after, cause) {
    const asker = askerOf(cause);
    const { opens, namespace } = RESOURCES[cause.name.name];
    if (keysIn(after).all.length <= keysIn(before).all.length) return;
    for (const key of keysIn(after).all.filter((found) => !keysIn(before).all.includes(found))) {
      makers.set(`${keyOf(nameOf(after))} ${key}`, asker);
    }
    for (const username of opens ? [asker, ...(namespace ? [TENANT] : [])] : []) {
      if (!may(username, secretName(opens))) promise.break(`${username} used Secret ${opens} without the right`);
    }
  }

  function checkReuse(after, cause) {
    const asker = askerOf(cause);
    const secret = secretName(after.metadata.name);
    const isMaker = makers.get(`${keyOf(secret)} ${keyNamedBy(after)}`) === asker;
    if (!isMaker && !may(asker, secret)) promise.break(`${asker} took over Secret ${secret.name} without the right`);
  }

  const hasHadResult = new Set();
  store.watchers.add(({ before, after, cause }) => {
    if (!after || !cause.verb) return;
    if (after.kind === 'Secret') return checkNewKeys(before, after, cause);
    const { uid } = after.metadata;
    if (isReady(after) && !hasHadResult.has(uid)) checkReuse(after, cause);
    if (isReady(after)) hasHadResult.add(uid);
    if (asksForMore(cause)) authors.set(uid, cause.by);
  });
}
