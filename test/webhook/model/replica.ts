import { createHash } from 'node:crypto';
import { directOperations } from '../../../shared/crypto/operations.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { mutate } from '../../../webhook/admit.ts';
import { createMutationProof } from '../../../webhook/admission/proof.ts';
import { MemoryCache } from '../../../webhook/cluster/cache.ts';
import { FollowUps } from '../../../webhook/follow-up/follow-ups.ts';
import { portOf } from './port.ts';

const PROOF_KEY = createHash('sha256').update('model').digest();

/** One life of a webhook process: the product's admission, cache and follow-ups, with a watch that lags. */
export class Replica {
  isAlive = true;
  #world;
  #cache = new MemoryCache();
  #followUps;
  #watch = Promise.resolve();

  constructor(world, id) {
    this.#world = world;
    this.id = id;
    const { store, timeline } = world;
    const sleep = (ms, signal) => (this.isAlive ? timeline.sleep(ms, signal) : new Promise(() => {}));
    this.#followUps = new FollowUps({
      cluster: portOf(world, this, { by: 'follow-up' }),
      cache: this.#cache,
      onError: (error) => timeline.note(`${id} gives up a follow-up: ${error.message}`),
      clock: { now: timeline.now, sleep },
    });
    for (const object of store.all()) if (object.kind !== 'Secret') this.#cache.put(object);
    if (world.policy) this.learnOf(world.policy);
    store.watchers.add(this.#onChange);
    this.#followUps.sweep();
  }

  learnOf(policy) {
    this.#cache.put(policy);
  }

  crash() {
    this.isAlive = false;
    this.#world.store.watchers.delete(this.#onChange);
  }

  /** Holds back what the watch has yet to deliver until all else is done. */
  lag() {
    const stalled = this.#world.timeline.stall();
    this.#watch = this.#watch.then(() => stalled);
  }

  /** Gives undefined when the replica dies before it has answered. */
  async answer(phase, review, cause) {
    const { timeline, randomBytes, promise, bug } = this.#world;
    const services = {
      cluster: portOf(this.#world, this, cause),
      cache: this.#cache,
      mutationProof: createMutationProof(() => [PROOF_KEY], timeline.now),
      operations: () => directOperations,
      now: timeline.now,
      randomBytes,
    };
    try {
      const verdict = await (phase === mutate && bug.mutate ? bug.mutate : phase)(review, services);
      if (phase === mutate && verdict.problems.length === 0 && !review.dryRun) this.#followUps.expect(cause.name);
      return this.isAlive ? verdict : undefined;
    } catch (error) {
      if (!(error instanceof QubessecError)) promise.break(`admission threw an error with no code: ${error.stack}`);
      if (this.isAlive) throw new ApiError(error.code === 'already_exists' ? 409 : 500, error.message);
    }
  }

  #onChange = ({ before, after }) => {
    if ((after ?? before).kind === 'Secret') return;
    this.#watch = this.#watch.then(async () => {
      await this.#world.timeline.turn();
      if (!this.isAlive) return;
      if (!after) return this.#cache.remove(nameOf(before));
      this.#cache.put(after);
      this.#followUps.observe(after);
    });
  };
}
