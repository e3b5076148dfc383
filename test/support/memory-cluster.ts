import { randomBytes, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { API_VERSION, isResourceKind } from '../../shared/api/group.ts';
import { directOperations } from '../../shared/crypto/operations.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { keyOf, nameOf } from '../../shared/kubernetes/objects.ts';
import { describeProblems, describeWarning } from '../../shared/problems.ts';
import { mutate, validate } from '../../webhook/admit.ts';
import { createMutationProof } from '../../webhook/admission/proof.ts';
import { MemoryCache } from '../../webhook/cluster/cache.ts';
import { toCachedResource } from '../../webhook/cluster/cached-resource.ts';
import { FollowUps } from '../../webhook/follow-up/follow-ups.ts';
import { sidecarSettingsSchema } from '../../webhook/admission/sidecar-defaults.ts';

/** Has every right. */
export const ADMIN = { username: 'admin', groups: ['system:masters'] };
const WEBHOOK = { username: 'webhook' };

export function resource(kind, name, spec = {}, metadata = {}) {
  return { apiVersion: API_VERSION, kind, metadata: { name, namespace: 'default', ...metadata }, spec };
}

export function plainSecret(name, entries, namespace = 'default') {
  const data = Object.entries(entries).map(([entry, value]) => [entry, Buffer.from(value).toString('base64')]);
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name, namespace }, data: Object.fromEntries(data) };
}

/** On a real cluster several requests may get one object, so none may change it. */
function frozen(value) {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/**
 * A store behind the cluster port, for testing the webhook's decisions with a clock that the test moves. What the API
 * server itself does is tested on the real one, in test/cluster.
 */
export class MemoryCluster {
  now = new Date('2030-01-01T00:00:00Z');
  /** Each `{ username, verb, kind, namespace, name? }`. `username` may also be a group. */
  grants = [];
  /** Each write through the port, as `verb Secret/NAMESPACE/NAME`. */
  writes = [];
  /** The `{ user, audience }` of each token that is valid. */
  tokens = new Map();
  cache = new MemoryCache();
  #objects = new Map();
  #version = 0;
  #sleepers = new Set();
  #proofKey = randomBytes(32);

  cluster = {
    getResource: async (name) => frozen(this.get(name.kind, name.name, name.namespace)),
    getSecret: async (namespace, name) => frozen(this.get('Secret', name, namespace)),
    createSecret: async (secret) => {
      if (this.#objects.has(keyOf(nameOf(secret)))) throw new ApiError(409, 'The Secret exists.');
      this.writes.push(`create ${keyOf(nameOf(this.store(secret)))}`);
    },
    replaceSecret: async (secret) => {
      const stored = this.#objects.get(keyOf(nameOf(secret)));
      if (!stored) throw new ApiError(404, 'The Secret is gone.');
      if (stored.metadata.resourceVersion !== secret.metadata.resourceVersion) throw new ApiError(409, 'Conflict.');
      this.writes.push(`replace ${keyOf(nameOf(this.store(secret)))}`);
    },
    annotate: async (name, annotations) => {
      const object = this.get(name.kind, name.name, name.namespace);
      if (!object) throw new ApiError(404, 'The resource is gone.');
      object.metadata.annotations = { ...object.metadata.annotations, ...annotations };
      await this.send(object, WEBHOOK);
    },
    reviewToken: async (token, audience) =>
      this.tokens.get(token)?.audience === audience ? this.tokens.get(token).user : undefined,
    allows: async (user, access) =>
      user.groups?.includes('system:masters') === true ||
      this.grants.some(
        ({ username, ...right }) =>
          [user.username, ...(user.groups ?? [])].includes(username) &&
          Object.entries(right).every(([field, value]) => access[field] === value),
      ),
  };

  services = {
    cluster: this.cluster,
    cache: this.cache,
    mutationProof: createMutationProof(
      () => [this.#proofKey],
      () => this.now,
    ),
    operations: () => directOperations,
    now: () => this.now,
    randomBytes,
    sidecar: sidecarSettingsSchema.parse({}),
  };

  followUpErrors = [];
  followUps = this.restart();

  /** Puts a replica that remembers nothing in place of the running one. */
  restart() {
    const sleep = (_ms, signal) =>
      new Promise((wake) => {
        this.#sleepers.add(wake);
        signal.addEventListener('abort', wake);
      });
    this.#sleepers.clear();
    const onError = (error) => this.followUpErrors.push(error);
    return (this.followUps = new FollowUps({ ...this.services, onError, clock: { now: () => this.now, sleep } }));
  }

  /** Moves the clock, and lets every follow-up that was pausing have another try. */
  async advance(ms) {
    this.now = new Date(this.now.getTime() + ms);
    for (const wake of this.#sleepers) wake();
    this.#sleepers.clear();
    await this.followUps.idle();
  }

  grant(username, verb, kind, namespace, name) {
    this.grants.push({ username, verb, kind, namespace, ...(name && { name }) });
  }

  get(kind, name, namespace = 'default') {
    return structuredClone(this.#objects.get(keyOf({ kind, namespace, name })));
  }

  /** Whole objects, as the API server lists them. The cache has only parts. */
  list(kind) {
    return [...this.#objects.values()].filter((object) => object.kind === kind);
  }

  /** A Secret's entries as bytes. */
  entries(name, namespace = 'default') {
    const { data } = this.get('Secret', name, namespace);
    return Object.fromEntries(Object.entries(data).map(([entry, value]) => [entry, Buffer.from(value, 'base64')]));
  }

  remove(kind, name, namespace = 'default') {
    this.#objects.delete(keyOf({ kind, namespace, name }));
    this.cache.remove({ kind, namespace, name });
  }

  /** Stores an object without admission. */
  store(given) {
    const object = JSON.parse(JSON.stringify(given));
    const old = this.#objects.get(keyOf(nameOf(object)));
    if (isDeepStrictEqual(object, old)) return object;
    const hasChanged = !isDeepStrictEqual([object.spec, object.status], [old?.spec, old?.status]);
    object.metadata.uid = old?.metadata.uid ?? randomUUID();
    object.metadata.generation = (old?.metadata.generation ?? 0) + Number(hasChanged);
    object.metadata.resourceVersion = String(++this.#version);
    this.#objects.set(keyOf(nameOf(object)), object);
    if (isResourceKind(object.kind)) this.cache.put(toCachedResource(object));
    else if (!['Secret', 'Pod'].includes(object.kind)) this.cache.put(object);
    if (isResourceKind(object.kind)) this.followUps.observe(object);
    return structuredClone(object);
  }

  /** The request that `kubectl replace` would cause, or `kubectl create` where there is nothing to replace. */
  request(given, user = ADMIN, { dryRun = false, create = false, fieldManager } = {}) {
    const oldObject = create ? undefined : structuredClone(this.#objects.get(keyOf(nameOf(given))));
    const { uid, resourceVersion, generation } = oldObject?.metadata ?? {};
    const object = JSON.parse(
      JSON.stringify({ ...given, metadata: { ...given.metadata, uid, resourceVersion, generation } }),
    );
    return { object, oldObject, namespace: given.metadata.namespace ?? '', user, dryRun, fieldManager };
  }

  /** Runs both webhooks and stores the object. Gives `{ object, warnings, audit }`, or throws the refusal. */
  async send(given, user = ADMIN, options = {}) {
    if (given.kind === 'Secret') return { object: this.store(given), warnings: [] };
    const request = this.request(given, user, options);
    const { object = request.object, audit, ...mutation } = await mutate(request, this.services);
    const warnings = mutation.warnings.map(describeWarning);
    const { problems } =
      mutation.problems.length > 0 ? mutation : await validate({ ...request, object }, this.services);
    if (problems.length > 0) {
      throw Object.assign(new Error(describeProblems(given.kind, given.metadata.name, problems)), { problems });
    }
    if (request.dryRun) return { object, warnings, audit };
    if (
      this.#objects.get(keyOf(nameOf(object)))?.metadata.resourceVersion !== request.object.metadata.resourceVersion
    ) {
      throw new ApiError(409, 'The object has been changed, or exists.');
    }
    this.followUps.expect(nameOf(object));
    return { object: this.store(object), warnings, audit };
  }

  /** Like `send`, and then waits for the follow-ups. */
  async apply(given, user = ADMIN, options = {}) {
    const result = await this.send(given, user, options);
    await this.followUps.idle();
    return result;
  }
}
