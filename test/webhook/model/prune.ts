/* Runs the CLI's own `prune --delete` against the model's store. */
import { prune } from '../../../cli/cluster/prune.ts';
import { endpointOf } from '../../../shared/api/paths.ts';
import { LEDGER_ANNOTATION } from '../../../webhook/secrets/ledger.ts';
import { REQUEST_LIFE_MS } from '../../../webhook/secrets/states.ts';

const CAUSE = { by: 'prune' };
/** The store keeps no field managers. With these, `prune` takes no Secret for a copy, and spares none for that reason. */
const managedFields = [{ manager: 'qubessec', fieldsV1: { [`f:${LEDGER_ANNOTATION}`]: {} } }];

function clientOf({ store, bug }) {
  function list(path) {
    const plural = path.split('?')[0].split('/').at(-1);
    const objects = store.all().filter(({ kind }) => endpointOf(kind).plural === plural);
    const items = objects.map((object) => ({ ...object, metadata: { ...object.metadata, managedFields } }));
    return { metadata: { resourceVersion: '1' }, items: items.filter(bug.isSeenByPrune ?? (() => true)) };
  }

  async function request(method, path, body) {
    if (method === 'GET') return list(path);
    const [, namespace, name] = /namespaces\/(.+)\/secrets\/(.+)/.exec(path);
    const target = { kind: 'Secret', namespace, name };
    if (method === 'DELETE') return store.remove(target, CAUSE);
    const secret = store.get(target);
    for (const [key, value] of Object.entries(body.metadata.annotations)) {
      secret.metadata.annotations[key] = value ?? undefined;
    }
    store.replace(secret, CAUSE);
  }
  return { request };
}

/** The first run marks the orphans, and the second deletes them. */
export async function runPrune(world) {
  const silent = { write() {} };
  const io = { stdout: silent, stderr: silent, now: world.timeline.now };
  for (let run = 0; run < 2; run++) {
    await prune([], { client: clientOf(world), namespace: '' }, { delete: true, olderThan: 0, output: 'json' }, io);
    world.timeline.pass(REQUEST_LIFE_MS);
  }
}
