/* One sealed secret and its key, in the model's cluster: two replicas, faults, and requests that race. */
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { touch } from '../../../webhook/follow-up/sync-secret.ts';
import { REQUEST_LIFE_MS } from '../../../webhook/secrets/states.ts';
import { MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import { sealedSecret, sealingKey, withSpec } from '../../support/sealed-secrets.ts';
import { FAULTS, portOf } from './port.ts';
import { HAND_MADE, KEY, SEALED, SECRET, STRANGERS, SealedPromise, VERSIONS } from './sealed-promise.ts';
import { World } from './world.ts';

const seed = Number(process.env.QUBESSEC_MODEL_SEED ?? 1);
const numRuns = Number(process.env.QUBESSEC_MODEL_RUNS ?? 120);
let keyObjects, manifests;

beforeAll(async () => {
  const cluster = new MemoryCluster();
  const { object: key } = await cluster.apply(sealingKey(KEY.name, {}, { namespace: KEY.namespace }));
  keyObjects = [key, cluster.get('Secret', KEY.name, KEY.namespace)];
  const sealVersion = (values, version) => {
    const secretTemplate = { labels: { version: String(version) } };
    return sealedSecret(SEALED.name, key, values, { secretTemplate }, { namespace: SEALED.namespace });
  };
  manifests = await Promise.all(VERSIONS.map(sealVersion));
  // Loading a module takes real time, which the scheduler does not govern.
  await cluster.apply(manifests[0]);
});

const seldom = (odds) => fc.nat(odds).map((number) => number === odds);
const anyAction = fc.record({
  type: fc.constantFrom('apply', 'apply', 'apply', 'apply', 'create', 'delete', 'collect garbage', 'rotate the key'),
  version: fc.nat(STRANGERS),
  deletionPolicy: fc.constantFrom('Delete', 'Delete', 'Retain'),
  delay: fc.oneof(fc.constant(0), fc.nat(30)),
  replica: fc.nat(1),
  dryRun: seldom(9),
  refusedLater: seldom(5),
  reinvoked: seldom(4),
  slow: seldom(3),
});
const anyRound = fc.record({
  actions: fc.array(anyAction, { minLength: 1, maxLength: 4 }),
  faults: fc.array(fc.record({ at: fc.nat(40), fault: fc.constantFrom(...Object.keys(FAULTS)) }), { maxLength: 3 }),
  lagging: fc.nat(5),
});
const scenarios = fc.record({ takesOver: seldom(3), rounds: fc.array(anyRound, { minLength: 1, maxLength: 4 }) });

function requestFor({ store }, { type, version, deletionPolicy }) {
  if (type === 'rotate the key') {
    const revision = store.peek(KEY).status.revision + 1;
    return { name: KEY, by: 'owner', verb: 'patch', build: (stored) => withSpec(stored, { revision }) };
  }
  const manifest = withSpec(manifests[version], { deletionPolicy });
  const common = { name: SEALED, by: version === STRANGERS ? 'stranger' : 'owner' };
  return type === 'create' || !store.peek(SEALED)
    ? { ...common, verb: 'create', build: () => structuredClone(manifest) }
    : { ...common, verb: 'patch', build: (stored) => ({ ...stored, spec: manifest.spec }) };
}

async function act(world, { delay, ...action }) {
  const { store, timeline } = world;
  for (let turn = 0; turn < delay; turn++) await timeline.turn();
  if (action.type === 'delete') return store.remove(SEALED, { by: 'owner' });
  if (action.type === 'collect garbage') return store.collectGarbage();
  const label = `${action.type} ${action.version}`;
  await world.api.write({ ...action, ...requestFor(world, action), label }).catch((error) => {
    if (!(error instanceof ApiError)) throw error;
    timeline.note(`${label}: ${error.message}`);
  });
}

async function play({ takesOver, rounds }, scheduler, plant) {
  const world = new World({}, scheduler, { port: plant }, ({ store }) => new SealedPromise(store));
  const { store, timeline, promise } = world;
  const handMade = plainSecret(SECRET.name, VERSIONS[HAND_MADE], SECRET.namespace);
  handMade.metadata.annotations = { 'qubessec.io/adopt': 'true' };
  for (const object of [...keyObjects, ...(takesOver ? [handMade] : [])]) store.create(object, { by: 'owner' });

  for (const { actions, faults, lagging } of rounds) {
    world.arm(faults);
    world.replicas[lagging]?.lag();
    await timeline.run(Promise.all(actions.map((action) => act(world, action))));
    await world.recover();
    store.collectGarbage();
    await world.recover();
  }
  timeline.pass(REQUEST_LIFE_MS);
  await timeline.run(touch(SEALED, portOf(world, world.replicas[0], { by: 'sync' })));
  await world.recover();
  promise.checkAfterSync();
  if (promise.breaches.length > 0) throw new Error([promise.breaches[0], ...timeline.trace].join('\n'));
}

const keepsThePromise = (plant) =>
  fc.asyncProperty(scenarios, fc.scheduler(), (scenario, scheduler) => play(scenario, scheduler, plant));

it("keeps a sealed secret's promise in random scenarios", { timeout: 0 }, async () => {
  const { failed, counterexample, errorInstance } = await fc.check(keepsThePromise(), {
    seed,
    numRuns,
    unbiased: true,
  });
  expect(failed, `${JSON.stringify(counterexample?.[0])}\n${errorInstance?.stack}`).toBe(false);
});

/** Wraps the port's `replaceSecret`, which `change` gives another Secret to write, knowing the stored one. */
const replacing = (change) => (port) => ({
  ...port,
  async replaceSecret(secret) {
    const { namespace, name } = nameOf(secret);
    if (name !== SECRET.name) return port.replaceSecret(secret);
    return port.replaceSecret(change(secret, (await port.getSecret(namespace, name)) ?? secret));
  },
});

it.each([
  [
    'a write that keeps earlier entries',
    replacing((secret, stored) => ({ ...secret, data: { ...stored.data, ...secret.data } })),
    /a mix of values/,
  ],
  [
    'a write that ignores a conflict',
    replacing((secret, { metadata: { resourceVersion } }) => ({
      ...secret,
      metadata: { ...secret.metadata, resourceVersion },
    })),
    /before the commit|went back|never reached|in spite of Retain|deletion policy/,
  ],
  ['a skipped permission check', (port) => ({ ...port, allows: async () => true }), /without the right/],
])('catches %s', async (_, plant, breach) => {
  const { errorInstance } = await fc.check(keepsThePromise(plant), { seed: 1, numRuns: 300, endOnFailure: true });
  expect(errorInstance?.message.split('\n')[0]).toMatch(breach);
});
