import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { RENEW_ANNOTATION, acceptsPath, proofKeysOf } from '../../../webhook/serving-certificate/credentials.ts';
import { ANNOUNCE_MS, Rotator, RETIRE_MS } from '../../../webhook/serving-certificate/rotator.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import { RESYNC_INTERVAL_MS } from '../../../webhook/serving-certificate/manager.ts';
import { WebhookConfigurations } from '../../../webhook/serving-certificate/webhook-configurations.ts';

const installation = { namespace: 'system', service: 'qubessec', configuration: 'qubessec' };
const issuer = selfSignedIssuer('qubessec.system.svc', () => new Date());
const certificates = await Promise.all(Array.from({ length: 6 }, () => issuer.issue()));

function configurationOf(kind, failurePolicy) {
  const webhook = (name, service) => ({
    name,
    failurePolicy,
    clientConfig: { service: { namespace: 'system', name: service } },
  });
  return {
    kind,
    metadata: { resourceVersion: 1 },
    webhooks: [webhook('ours', 'qubessec'), webhook('foreign', 'other')],
  };
}

/** The three objects that replicas share, with the API server's check of versions. `pause` runs before each call. */
class World {
  time = 0;
  issued = 0;
  due = false;
  secret = undefined;
  mutating = configurationOf('MutatingWebhookConfiguration', 'Ignore');
  validating = configurationOf('ValidatingWebhookConfiguration', 'Fail');
  replicas = [];
  pause = async () => {};

  #writeSecret = async (secret) => {
    await this.pause();
    const { resourceVersion } = secret.metadata;
    if (resourceVersion !== this.secret?.metadata.resourceVersion) throw new ApiError(409, 'Conflict');
    this.secret = { ...secret, metadata: { ...secret.metadata, resourceVersion: (resourceVersion ?? 0) + 1 } };
  };

  #request = async (method, path, patch) => {
    await this.pause(method);
    const stored = path.includes('mutating') ? this.mutating : this.validating;
    if (method === 'GET') return structuredClone(stored);
    if (patch.metadata.resourceVersion !== stored.metadata.resourceVersion) throw new ApiError(409, 'Conflict');
    stored.metadata.resourceVersion++;
    for (const { name, failurePolicy, clientConfig } of patch.webhooks) {
      const webhook = stored.webhooks.find((candidate) => candidate.name === name);
      webhook.failurePolicy = failurePolicy ?? webhook.failurePolicy;
      webhook.clientConfig = { ...clientConfig, service: { ...webhook.clientConfig.service, ...clientConfig.service } };
    }
  };

  addReplica() {
    const replica = { credentials: undefined };
    replica.rotator = new Rotator({
      secret: { namespace: 'system', name: 'identity' },
      cluster: {
        getSecret: () => this.pause().then(() => structuredClone(this.secret)),
        createSecret: this.#writeSecret,
        replaceSecret: this.#writeSecret,
      },
      configurations: new WebhookConfigurations({ request: this.#request }, installation),
      issuer: {
        issue: async () => ((this.due = false), certificates[this.issued++ % certificates.length]),
        shouldRenew: async () => this.due,
      },
      now: () => this.time,
      randomBytes,
      onChange: (credentials) => (replica.credentials = credentials),
      report() {},
    });
    this.replicas.push(replica);
    return replica;
  }

  async resync({ rotator }) {
    while (await rotator.reconcile().catch((error) => (error.status === 409 ? true : Promise.reject(error))));
  }

  async pass(milliseconds, check = () => {}) {
    for (const end = this.time + milliseconds; this.time < end; this.time += RESYNC_INTERVAL_MS) {
      for (const replica of this.replicas) await this.resync(replica).then(check);
    }
  }

  askForRenewal() {
    this.secret.metadata = { ...this.secret.metadata, annotations: { [RENEW_ANNOTATION]: 'now' } };
  }

  get path() {
    return this.mutating.webhooks[0].clientConfig.service.path.replace('/mutate/', '');
  }

  get trusted() {
    return atob(this.mutating.webhooks[0].clientConfig.caBundle).match(/BEGIN CERTIFICATE/g).length;
  }

  /** The API server trusts every replica and knows a path that it accepts, and each accepts the proofs of the others. */
  expectService = () => {
    for (const { credentials } of this.replicas) {
      for (const { webhooks } of [this.mutating, this.validating]) {
        expect(atob(webhooks[0].clientConfig.caBundle)).toContain(credentials.current.ca.toString().trim());
      }
      expect(acceptsPath(credentials, this.path)).toBe(true);
      const accepted = proofKeysOf(credentials).map(String);
      for (const other of this.replicas) expect(accepted).toContain(String(proofKeysOf(other.credentials)[0]));
    }
  };
}

async function runningWorld() {
  const world = new World();
  await world.resync(world.addReplica());
  await world.resync(world.addReplica());
  return world;
}

const WHOLE_RENEWAL_MS = ANNOUNCE_MS + RETIRE_MS + 5 * RESYNC_INTERVAL_MS;

describe('replicas that start together', () => {
  it('agree on one generation, in whatever order their calls arrive, and a later one takes it too', async () => {
    const property = fc.asyncProperty(fc.scheduler(), async (scheduler) => {
      const world = new World();
      world.pause = () => scheduler.schedule(Promise.resolve());
      await scheduler.waitFor(Promise.all([1, 2, 3].map(() => world.resync(world.addReplica()))));
      await scheduler.waitFor(world.resync(world.addReplica()));
      world.expectService();
      expect([world.trusted, world.secret.metadata.resourceVersion]).toEqual([1, 1]);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it('are not ready while the API server cannot be told of them', async () => {
    const world = new World();
    world.pause = async (method) => method === 'PATCH' && Promise.reject(new ApiError(403, 'Forbidden'));
    const replica = world.addReplica();
    await expect(world.resync(replica)).rejects.toThrow('Forbidden');
    expect(replica.rotator.published).toBe(false);
  });
});

describe('a renewal', () => {
  it.each([
    ['the certificate is due', (world) => (world.due = true)],
    ['an operator asks', (world) => world.askForRenewal()],
    ['the Secret is deleted', (world) => (world.secret = undefined)],
    ['the Secret is damaged', (world) => (world.secret.data['current.tls.key'] = 'AAAA')],
  ])('replaces CA, path and proof key once, with no gap in service, when %s', async (_when, cause) => {
    const world = await runningWorld();
    const [path, old] = [world.path, world.replicas[0].credentials.current];
    cause(world);
    await world.pass(WHOLE_RENEWAL_MS, world.expectService);
    for (const { credentials } of world.replicas) {
      expect(acceptsPath(credentials, path)).toBe(false);
      expect(proofKeysOf(credentials)).not.toContainEqual(old.proofKey);
      expect(credentials.current.ca).not.toEqual(old.ca);
    }
    expect([world.trusted, world.issued]).toEqual([1, 2]);
    expect(Object.keys(world.secret.data).filter((entry) => !entry.startsWith('current.'))).toEqual([]);
  });

  it('still accepts the old path for as long as a request can last', async () => {
    const world = await runningWorld();
    const { path } = world;
    world.askForRenewal();
    while (world.path === path) await world.pass(RESYNC_INTERVAL_MS);
    await world.pass(RETIRE_MS - RESYNC_INTERVAL_MS);
    expect(world.replicas.map(({ credentials }) => acceptsPath(credentials, path))).toEqual([true, true]);
  });

  it('is not switched to until the API server has known the new CA for a while', async () => {
    const world = await runningWorld();
    const { path } = world;
    world.pause = async (method) => method === 'PATCH' && Promise.reject(new ApiError(403, 'Forbidden'));
    world.askForRenewal();
    for (; world.time < WHOLE_RENEWAL_MS; world.time += RESYNC_INTERVAL_MS) {
      await expect(world.resync(world.replicas[0])).rejects.toThrow('Forbidden');
    }
    world.pause = async () => {};
    await world.pass(ANNOUNCE_MS, world.expectService);
    expect([world.path, world.trusted]).toEqual([path, 2]);
  });

  it('is never undone by a replica whose calls are slow', async () => {
    const property = fc.asyncProperty(fc.scheduler(), async (scheduler) => {
      const world = await runningWorld();
      world.askForRenewal();
      await world.pass(ANNOUNCE_MS);
      const paths = [world.path];
      world.pause = () =>
        scheduler.schedule(Promise.resolve()).then(() => paths.at(-1) === world.path || paths.push(world.path));
      await scheduler.waitFor(
        Promise.all([...world.replicas, world.addReplica()].map((replica) => world.resync(replica))),
      );
      expect(new Set([...paths, world.path]).size).toBe(2);
      expect(paths.length).toBeLessThanOrEqual(2);
    });
    await fc.assert(property, { seed: 2, numRuns: 40 });
  });

  it('leaves alone the entries of the Secret that are not its own', async () => {
    const world = new World();
    world.secret = { metadata: { resourceVersion: 1 }, data: { 'tls.key': 'bWluZQ==' } };
    await world.resync(world.addReplica());
    world.expectService();
    expect(world.secret.data['tls.key']).toBe('bWluZQ==');
  });
});

describe('the secret path', () => {
  it('is written neither where a failed call would show it, nor for another service', async () => {
    const { path, validating, mutating } = await runningWorld();
    expect(path).toMatch(/^[0-9a-f]{40}$/);
    expect(JSON.stringify([validating, mutating.webhooks[1]])).not.toContain(path);
  });

  it('takes a mutating webhook back to Ignore', async () => {
    const world = await runningWorld();
    world.mutating.webhooks[0].failurePolicy = 'Fail';
    await world.resync(world.replicas[0]);
    expect([world.mutating, world.validating].map(({ webhooks }) => webhooks[0].failurePolicy)).toEqual([
      'Ignore',
      'Fail',
    ]);
  });

  it('is kept out of the error when the API server quotes it', async () => {
    const world = await runningWorld();
    const { path } = world;
    delete world.mutating.webhooks[0].clientConfig.caBundle;
    world.pause = async (method) => method === 'PATCH' && Promise.reject(new ApiError(422, `Invalid: /mutate/${path}`));
    await expect(world.resync(world.replicas[0])).rejects.toThrow('Invalid: /mutate/[redacted]');
  });
});
