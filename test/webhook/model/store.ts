import { isDeepStrictEqual } from 'node:util';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { keyOf, nameOf } from '../../../shared/kubernetes/objects.ts';

/** etcd, with the API server's rules for names, versions and garbage. Each change is atomic. */
export class Store {
  /** Each is called with `{ before, after, cause }`. */
  watchers = new Set();
  #objects = new Map();
  #version = 0;

  /** The stored object itself, for those who only look. */
  peek(name) {
    return this.#objects.get(keyOf(name));
  }

  get(name) {
    return structuredClone(this.peek(name));
  }

  all() {
    return [...this.#objects.values()];
  }

  create(object, cause) {
    if (this.#objects.has(keyOf(nameOf(object)))) throw new ApiError(409, 'It already exists.');
    this.#put(undefined, object, { uid: `uid-${this.#version}`, generation: 1 }, cause);
  }

  replace(object, cause) {
    const before = this.#objects.get(keyOf(nameOf(object)));
    if (!before) throw new ApiError(404, 'It is not found.');
    const { uid, generation, resourceVersion } = before.metadata;
    if (object.metadata.resourceVersion !== resourceVersion) throw new ApiError(409, 'It has been modified.');
    // With no status subresource, a change of status raises the generation too.
    const isSame = isDeepStrictEqual([before.spec, before.status], [object.spec, object.status]);
    if (isSame && isDeepStrictEqual(before, { ...object, metadata: { ...object.metadata, uid, generation } })) return;
    this.#put(before, object, { uid, generation: generation + Number(!isSame) }, cause);
  }

  remove(name, cause) {
    const before = this.#objects.get(keyOf(name));
    if (!this.#objects.delete(keyOf(name))) return;
    for (const watcher of this.watchers) watcher({ before, cause });
  }

  /** Deletes each object whose owners are all gone. */
  collectGarbage() {
    const alive = new Set(this.all().map(({ metadata }) => metadata.uid));
    for (const object of this.all()) {
      const owners = object.metadata.ownerReferences ?? [];
      if (owners.length > 0 && !owners.some(({ uid }) => alive.has(uid)))
        this.remove(nameOf(object), { by: 'collector' });
    }
  }

  #put(before, object, assigned, cause) {
    const metadata = { ...object.metadata, ...assigned, resourceVersion: String(++this.#version) };
    const after = JSON.parse(JSON.stringify({ ...object, metadata }));
    this.#objects.set(keyOf(nameOf(after)), after);
    for (const watcher of this.watchers) watcher({ before, after, cause });
  }
}
