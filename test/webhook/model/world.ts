import { createHash } from 'node:crypto';
import { ApiServer } from './api-server.ts';
import { keysIn } from './keys.ts';
import { KeyPromise } from './promise.ts';
import { Replica } from './replica.ts';
import { watchRevisions } from './revisions.ts';
import { watchRights } from './rights.ts';
import { Store } from './store.ts';
import { Timeline } from './timeline.ts';

function describeChange({ after, before, cause }) {
  const { kind, metadata, spec, status } = after ?? before;
  const by = cause.label ?? cause.by;
  if (!after) return `DELETED ${kind} ${metadata.name}, by ${by}`;
  const state =
    kind === 'Secret'
      ? `${keysIn(after).all.length} keys, owner ${metadata.ownerReferences?.[0]?.uid ?? 'none'}`
      : `${metadata.uid}, revision ${spec.revision ?? 'absent'} from ${spec.oldestRevision ?? 1}, ${spec.deletionPolicy}, ${status?.status} ${status?.revisionID ?? status?.error}`;
  return `STORED ${kind} ${metadata.name} (${state}), for ${by}`;
}

function watchKeys(world) {
  const promise = new KeyPromise(world.store);
  watchRights({ ...world, promise });
  watchRevisions(world, promise);
  return promise;
}

/** A cluster with two replicas. `bug` is like those in planted.ts. */
export class World {
  store = new Store();
  api = new ApiServer(this);
  /** For each resource's name, the specs that it has had. */
  past = new Map();
  /** For each resource's name, the last backup of its Secret. */
  backups = new Map();
  /** The QuantumPolicy, once there is one. */
  policy;
  /** The stored objects when the round's requests began, and the keys that resources have named since. */
  atRest = [];
  namedInRound = new Set();
  /** Whether the round loses a Secret and restores it among its requests. */
  isRestoring = false;
  /** Calls to the port since `arm`. */
  calls = 0;
  #faults = [];
  #draws = 0;

  constructor(scenario, scheduler, bug = {}, promiseOf = watchKeys) {
    this.scenario = scenario;
    this.bug = bug;
    this.timeline = new Timeline(scheduler);
    this.store.watchers.add((change) => this.#record(change));
    this.promise = promiseOf(this);
    this.replicas = ['A', 'B'].map((id) => new Replica(this, id));
  }

  randomBytes = (length) => createHash('shake128', { outputLength: length }).update(String(this.#draws++)).digest();

  beginRound(isRestoring) {
    this.atRest = this.store.all();
    this.namedInRound.clear();
    this.isRestoring = isRestoring;
  }

  /** Sets which of the coming calls to the port meet which fault. */
  arm(faults) {
    this.#faults = faults;
    this.calls = 0;
  }

  nextFault() {
    const call = this.calls++;
    return this.#faults.find(({ at }) => at === call)?.fault;
  }

  /** Ends the faults, starts the replicas that crashed again, and lets everything finish. */
  async recover() {
    this.arm([]);
    this.replicas = this.replicas.map((replica) => (replica.isAlive ? replica : new Replica(this, replica.id)));
    await this.timeline.run();
    this.promise.checkAtRest();
  }

  #record(change) {
    this.timeline.note(describeChange(change));
    const { after, cause } = change;
    if (!after?.spec || !cause.changesSpec) return;
    this.past.set(after.metadata.name, [...(this.past.get(after.metadata.name) ?? []), after.spec]);
  }
}
