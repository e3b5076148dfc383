/* What must hold for a sealed secret after every change to the store, and once the cluster is at rest. */
import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { valuesOf } from '../../support/sealed-secrets.ts';

export const SEALED = { kind: 'QuantumSealedSecret', namespace: 'shop', name: 'db' };
export const SECRET = { ...SEALED, kind: 'Secret' };
export const KEY = { kind: 'QuantumKEMKeyPair', namespace: 'keys', name: 'sealing' };

/** The last is in a Secret that someone made by hand. The one before is only ever sent by a user without permissions. */
export const VERSIONS = [
  { user: 'plaintext-0', password: 'plaintext-1' },
  { password: 'plaintext-2' },
  { password: 'plaintext-3', token: 'plaintext-4' },
  { password: 'plaintext-5' },
  { legacy: 'plaintext-6' },
];
export const STRANGERS = 3;
export const HAND_MADE = 4;

const versionIn = (secret) => VERSIONS.findIndex((values) => isDeepStrictEqual(values, valuesOf(secret)));
/** The test labels each manifest with the values that it sealed. */
const versionOf = ({ spec }) => Number(spec.secretTemplate.labels.version);
const isReady = (resource) => resource?.status?.status === 'Success';

export class SealedPromise {
  breaches = [];
  #store;
  /** The version of each spec that was stored, in order. */
  #history = [];
  /** The place in that history that the Secret has reached. Undefined while it has the values of a create in flight. */
  #reached;
  /** A failed change to Retain may leave the Secret without its owner. */
  #mayBeDetached = false;

  constructor(store) {
    this.#store = store;
    store.watchers.add((change) => this.#check(change));
  }

  break(how) {
    this.breaches.push(how);
  }

  #check({ before, after, cause }) {
    if (cause.dryRun) this.break('a dry run wrote');
    if (after && /plaintext-|cGxhaW50ZXh0/.test(JSON.stringify({ ...after, data: undefined }))) {
      this.break(`a value is outside the data of a Secret, in ${after.kind}`);
    }
    const { kind, metadata } = after ?? before;
    if (kind === SEALED.kind && after && !isDeepStrictEqual(before?.spec, after.spec)) {
      this.#history.push(versionOf(after));
    }
    if (kind === 'Secret' && metadata.name === SECRET.name) this.#checkSecret(before, after, cause);

    const [resource, secret] = [this.#store.peek(SEALED), this.#store.peek(SECRET)];
    const isOwned = secret?.metadata.ownerReferences?.some(({ uid }) => uid === resource?.metadata.uid);
    if (isOwned && resource.spec.deletionPolicy === 'Retain') this.break('the Secret would go in spite of Retain');
  }

  #checkSecret(before, after, cause) {
    if (!before) this.#reached = undefined;
    if (!after) return;
    if (cause.asked?.spec.deletionPolicy === 'Retain') this.#mayBeDetached = true;
    const version = versionIn(after);
    if (version < 0) return this.break('the Secret holds a mix of values');
    if (version === STRANGERS) this.break('the Secret was written for a user without the right');
    if (version === HAND_MADE) return void (this.#reached = 0);
    if (cause.by !== 'follow-up' && this.#reached === undefined) return;
    if (cause.by !== 'follow-up' && versionIn(before) !== version) this.break('values were replaced before the commit');
    if (cause.by !== 'follow-up') return;
    const place = this.#history.indexOf(version, this.#reached);
    if (place < 0) this.break('the Secret went back to earlier values, or to values that were never stored');
    else this.#reached = place;
  }

  checkAtRest() {
    const [resource, secret] = [this.#store.peek(SEALED), this.#store.peek(SECRET)];
    if (!isReady(resource)) return;
    if (!secret || versionIn(secret) !== versionOf(resource)) return this.break('the values never reached the Secret');
    if (this.#mayBeDetached) return;
    if (resource.metadata.annotations[ANNOTATION.unsettled] !== undefined) this.break('the resource stays unsettled');
    const owners = (secret.metadata.ownerReferences ?? []).map(({ uid }) => uid);
    if (!isDeepStrictEqual(owners, resource.spec.deletionPolicy === 'Retain' ? [] : [resource.metadata.uid])) {
      this.break('the Secret does not follow the deletion policy');
    }
  }

  /** After a touch, with every request long over, no excuse is left. */
  checkAfterSync() {
    this.#mayBeDetached = false;
    this.checkAtRest();
    const { status } = this.#store.peek(SEALED) ?? {};
    if (status && status.status !== 'Success') this.break(`the resource stays ${status.status}: ${status.error}`);
  }
}
