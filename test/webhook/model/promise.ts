/* What must hold after every change to the store, and what must hold once the cluster is at rest. */
import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { keyOf, nameOf } from '../../../shared/kubernetes/objects.ts';
import { RESOURCES, secretName } from './cast.ts';
import { keyNamedBy, keysIn } from './keys.ts';

export const isReady = (resource) => resource?.status?.status === 'Success';
export const revisionOf = ({ spec, status }) => spec.revision ?? status?.revision ?? 1;
export const oldestOf = (resource) => resource?.spec.oldestRevision ?? 1;
const inputsOf = ({ spec: { deletionPolicy, revision, oldestRevision, ...inputs } }) => inputs;

/** Every other kind in the model opens data, and must keep all its revisions. */
const KEPT_CERTIFICATES = 5;

export class KeyPromise {
  breaches = [];
  /** The UIDs of resources whose change to Retain was admitted and is not stored. Their Secrets may stay detached. */
  released = new Set();
  #store;
  /** For each Secret, the accepted results that nobody has asked to lose, the latest first. */
  #owed = new Map();
  /** The keys that went with a Secret that a user destroyed, and have not been restored. Each is `SECRET KEY`. */
  #destroyed = new Set();
  /** For each resource's name, the fingerprints that a stored status has ever had. */
  #accepted = new Map(Object.keys(RESOURCES).map((name) => [name, new Set()]));

  constructor(store) {
    this.#store = store;
    store.watchers.add((change) => this.#check(change));
  }

  break(how) {
    this.breaches.push(how);
  }

  /** Whether the key that this resource names went with a Secret that a user destroyed. */
  isDestroyed(resource) {
    return this.#destroyed.has(`${keyOf(secretName(resource.metadata.name))} ${keyNamedBy(resource)}`);
  }

  #check({ before, after, cause }) {
    const object = after ?? before;
    if (cause.dryRun) this.break(`a dry run wrote ${object.kind} ${object.metadata.name}`);
    if (object.kind === 'Secret') this.#checkSecret(before, after, cause);
    else if (after) this.#checkResource(before, after);
    else if (before.spec.deletionPolicy === 'Delete') this.#forgive(before.metadata.name);
    this.#checkNothingIsLost();
    this.#checkNothingIsAtRisk();
  }

  #forgive(name) {
    const secret = keyOf(secretName(name));
    const owed = this.#owed.get(secret) ?? [];
    this.#owed.set(
      secret,
      owed.filter(({ metadata }) => metadata.name !== name),
    );
  }

  #checkSecret(before, after, { by, asked, oldObject }) {
    const secret = keyOf(nameOf(after ?? before));
    if (by === 'disaster' || by === 'prune')
      for (const key of keysIn(before).all) this.#destroyed.add(`${secret} ${key}`);
    for (const key of keysIn(after).all) this.#destroyed.delete(`${secret} ${key}`);
    if (!before || !after) return;
    if (oldObject?.spec.deletionPolicy === 'Delete' && asked.spec.deletionPolicy === 'Retain') {
      this.released.add(oldObject.metadata.uid);
    }
    const [was, is] = [keysIn(before).current, keysIn(after).current];
    const wasAccepted = (key) => [...this.#accepted.values()].some((keys) => keys.has(key));
    if (was !== is && wasAccepted(was) && !wasAccepted(is)) {
      this.break(`the current key of Secret ${after.metadata.name} changed to one that no stored resource has named`);
    }
  }

  #checkResource(before, after) {
    const { name } = after.metadata;
    if (after.spec.deletionPolicy === 'Retain') this.released.delete(after.metadata.uid);
    if (!after.status) this.break(`${name} was stored with no status`);
    if (isReady(before) && !this.isDestroyed(before) && revisionOf(before) === revisionOf(after)) {
      if (!isReady(after)) this.break(`the key of ${name} is lost: the resource has become ${after.status?.status}`);
      else if (keyNamedBy(before) !== keyNamedBy(after)) this.break(`the key of ${name} changed unasked`);
      if (!isDeepStrictEqual(inputsOf(before), inputsOf(after)))
        this.break(`the inputs of ${name} changed under its key`);
    }
    if (!isReady(after)) return;
    const secret = keyOf(secretName(name));
    const owed = this.#owed.get(secret) ?? [];
    const earlier = owed.find(
      (result) =>
        !this.isDestroyed(result) &&
        result.metadata.name === name &&
        revisionOf(result) === revisionOf(after) &&
        isDeepStrictEqual(inputsOf(result), inputsOf(after)),
    );
    if (earlier && keyNamedBy(earlier) !== keyNamedBy(after)) {
      this.break(`revision ${revisionOf(after)} of ${name} has another key than it had`);
    }
    const others = owed.filter((result) => result !== earlier && revisionOf(result) >= oldestOf(after));
    const kept = after.kind === 'QuantumCertificate' ? others.slice(0, KEPT_CERTIFICATES) : others;
    this.#owed.set(secret, [after, ...kept]);
    this.#accepted.get(name).add(keyNamedBy(after));
  }

  #checkNothingIsLost() {
    const ready = this.#store.all().filter(isReady);
    for (const resource of [...ready, ...[...this.#owed.values()].flat()]) {
      const { name } = resource.metadata;
      const secret = this.#store.peek(secretName(name));
      if (!keysIn(secret).all.includes(keyNamedBy(resource)) && !this.isDestroyed(resource)) {
        this.break(
          `the key of ${name}, revision ${revisionOf(resource)}, is lost: its Secret ${secret ? 'lacks it' : 'is gone'}`,
        );
      }
      if (
        resource.kind === 'QuantumDecapsulateSecret' &&
        !this.#accepted.get('shared').has(resource.status.fingerprint)
      ) {
        this.break(`${name} holds a secret that no accepted encapsulation had`);
      }
    }
  }

  /** A user may delete a resource at any moment, and the collector may run at any moment. */
  #checkNothingIsAtRisk() {
    const holdsItsKey = (resource) => isReady(resource) && !this.isDestroyed(resource);
    for (const { metadata, spec } of this.#store.all().filter(holdsItsKey)) {
      const owners = this.#store.peek(secretName(metadata.name))?.metadata.ownerReferences ?? [];
      if (owners.some(({ uid }) => uid !== metadata.uid)) {
        this.break(`the key of ${metadata.name} is lost to the collector: its Secret has an owner that is not stored`);
      } else if (owners.length > 0 && spec.deletionPolicy !== 'Delete') {
        this.break(`the Secret of ${metadata.name} would go with it, though its policy is Retain`);
      }
    }
  }

  checkAtRest() {
    for (const resource of this.#store.all().filter(isReady)) {
      if (this.isDestroyed(resource)) continue;
      const { name, annotations } = resource.metadata;
      const secret = this.#store.peek(secretName(name));
      if (keysIn(secret).current !== keyNamedBy(resource) || secret.data['cert.pem'] !== resource.status.certPEM)
        this.break(`the key of ${name} never became current`);
      if (this.released.has(resource.metadata.uid)) continue;
      if (annotations?.[ANNOTATION.unsettled] !== undefined) this.break(`${name} stays unsettled`);
      const { deletionPolicy } = resource.spec;
      const owners = (secret?.metadata.ownerReferences ?? []).map(({ uid }) => uid);
      if (!isDeepStrictEqual(owners, deletionPolicy === 'Delete' ? [resource.metadata.uid] : [])) {
        this.break(`the Secret of ${name} does not follow its deletion policy, ${deletionPolicy}`);
      }
    }
    for (const resource of this.#store.all().filter(({ status }) => status?.status === 'Pending')) {
      const awaited = (resource.status.waitingFor ?? []).map((name) => this.#store.get(name));
      if (awaited.every(isReady)) this.break(`${resource.metadata.name} stays Pending with nothing to wait for`);
    }
  }
}
