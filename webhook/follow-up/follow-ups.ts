import { setTimeout } from 'node:timers/promises';
import { ANNOTATION, RESOURCE_KINDS } from '../../shared/api/group.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Cache, Cluster } from '../cluster/cluster.ts';
import { syncSecret, touch } from './sync-secret.ts';
import { WorkQueue, type Clock, type WorkFunction } from './work-queue.ts';

export interface FollowUpOptions {
  readonly cluster: Cluster;
  readonly cache: Cache;
  /** Called when a follow-up is given up. The next start or `qubessec sync` takes it up again. */
  readonly onError: (error: unknown) => void;
  readonly clock?: Clock;
}

/** The API server stores a request within a minute or not at all, and the cache shows it a moment later. */
const EXPECTATION_MS = 75_000;
/** How long a replica that is stopping waits to see its last admissions stored. */
const DRAIN_MS = 1000;

const systemClock: Clock = {
  now: () => new Date(),
  sleep: (ms, signal) => setTimeout(ms, undefined, { signal }).catch(() => undefined),
};

/**
 * Finishes what an admission began, once the API server has stored the object. This is no controller: a replica acts
 * only on objects that it has just admitted or that these wait for, and once at start-up.
 */
export class FollowUps {
  /** When each expectation ends, the soonest first. */
  readonly #expected = new Map<string, number>();
  readonly #cluster: Cluster;
  readonly #cache: Cache;
  readonly #clock: Clock;
  readonly #queue: WorkQueue;

  constructor({ cluster, cache, onError, clock = systemClock }: FollowUpOptions) {
    this.#cluster = cluster;
    this.#cache = cache;
    this.#clock = clock;
    this.#queue = new WorkQueue(clock, onError);
  }

  /** Call this after admitting an object. If the cache then shows a change of it, this replica follows up. */
  expect(name: ObjectName): void {
    const now = this.#clock.now().getTime();
    for (const [key, end] of this.#expected) {
      if (end > now) break;
      this.#expected.delete(key);
    }
    this.#expected.delete(keyOf(name));
    this.#expected.set(keyOf(name), now + EXPECTATION_MS);
  }

  /** The informers' event handler. */
  observe(resource: Resource): void {
    const end = this.#expected.get(keyOf(nameOf(resource))) ?? 0;
    if (end > this.#clock.now().getTime()) this.#onStored(resource);
  }

  /** Run at start-up: resumes whatever a replica that died left unfinished. */
  sweep(): void {
    for (const kind of RESOURCE_KINDS) {
      for (const resource of this.#cache.resources(kind)) this.#resume(resource);
    }
  }

  /** Resolves when nothing is being done, though some follow-ups may be waiting to try again. */
  idle(): Promise<void> {
    return this.#queue.idle();
  }

  async drain(): Promise<void> {
    const latest = ([...this.#expected.values()].at(-1) ?? 0) - EXPECTATION_MS;
    const remaining = latest + DRAIN_MS - this.#clock.now().getTime();
    if (remaining > 0) await this.#clock.sleep(remaining, new AbortController().signal);
    await this.#queue.stop();
  }

  #onStored(resource: Resource): void {
    this.#resume(resource);
    if (!isReady(resource.status)) return;
    const name = nameOf(resource);
    const { secretName } = resource.status;
    const provided = secretName === undefined ? [name] : [name, { ...name, kind: 'Secret', name: secretName }];
    for (const waiter of provided.flatMap((object) => this.#cache.waitingFor(object))) this.#touch(nameOf(waiter));
  }

  #resume(resource: Resource): void {
    const name = nameOf(resource);
    if (resource.metadata.annotations?.[ANNOTATION.unsettled] !== undefined) this.#syncSecret(name);
    for (const awaited of resource.status?.waitingFor ?? []) {
      if (awaited.kind === 'Secret') {
        this.#add(`poll ${keyOf(awaited)}`, name, this.#touchOnChange(name, awaited));
        continue;
      }
      // The replica that admits the dependency may look for waiters before its cache shows this one.
      this.expect(awaited);
      if (isReady(this.#cache.resource(awaited)?.status)) this.#touch(name);
    }
  }

  #syncSecret(name: ObjectName): void {
    this.#add('sync', name, () => syncSecret(name, this.#cluster, this.#clock.now()));
  }

  #touch(name: ObjectName): void {
    this.#add('touch', name, async () => {
      await touch(name, this.#cluster);
      return true;
    });
  }

  /** We may not watch Secrets, so this polls one for as long as the queue retries. */
  #touchOnChange(waiter: ObjectName, secret: ObjectName): WorkFunction {
    let seen: string | undefined;
    return async () => {
      const awaited = this.#cache.resource(waiter)?.status?.waitingFor ?? [];
      if (seen !== undefined && !awaited.some((object) => keyOf(object) === keyOf(secret))) return true;
      const version = (await this.#cluster.getSecret(secret.namespace, secret.name))?.metadata.resourceVersion ?? '';
      if (version !== seen) await touch(waiter, this.#cluster);
      seen = version;
      return false;
    };
  }

  #add(task: string, name: ObjectName, work: WorkFunction): void {
    this.#queue.add(`${task} ${keyOf(name)}`, name.namespace, work);
  }
}
