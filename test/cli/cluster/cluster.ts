// Runs the cluster commands on the in-memory cluster, to test what they decide. test/cluster/commands has the real one.
import { PassThrough } from 'node:stream';
import { prune } from '../../../cli/cluster/prune.ts';
import { retire } from '../../../cli/cluster/retire.ts';
import { rotate } from '../../../cli/cluster/rotate.ts';
import { status } from '../../../cli/cluster/status.ts';
import { sync } from '../../../cli/cluster/sync.ts';
import { CONSUMER_KINDS } from '../../../cli/cluster/workloads.ts';
import { KIND_NAMES } from '../../../shared/api/group.ts';
import { endpointOf } from '../../../shared/api/paths.ts';
import { ApiError, ignoreNotFound } from '../../../shared/kubernetes/api-client.ts';
import { isRecord, keyOf, nameOf } from '../../../shared/kubernetes/objects.ts';
import { ADMIN, MemoryCluster } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';

const KINDS = [...Object.keys(KIND_NAMES), ...CONSUMER_KINDS, 'Secret', 'Namespace', 'Ingress', 'ServiceAccount'];
const VERBS = { GET: 'get', POST: 'create', PATCH: 'patch', DELETE: 'delete' };
const BY_WEBHOOK = [
  { manager: 'qubessec', fieldsV1: { 'f:metadata': { 'f:annotations': { 'f:qubessec.io/ledger': {} } } } },
];

function merged(value, patch) {
  if (!isRecord(patch)) return patch;
  const changes = Object.entries(patch).map(([field, change]) => [field, merged(value?.[field], change ?? undefined)]);
  return { ...value, ...Object.fromEntries(changes) };
}

export function workload(kind, name, annotations, spec = {}, namespace = 'default') {
  const { metadata, spec: podSpec } = pod(annotations, spec);
  const template = { metadata: { annotations: metadata.annotations }, spec: podSpec };
  return {
    kind,
    metadata: { name, namespace },
    spec: kind === 'CronJob' ? { jobTemplate: { spec: { template } } } : { template },
  };
}

/** A Pod of the Deployment `deployment`. */
export function replica(deployment, name, annotations) {
  const ownerReferences = [{ kind: 'ReplicaSet', name: `${deployment}-abc`, controller: true }];
  return pod(annotations, {}, { name, labels: { 'pod-template-hash': 'abc' }, ownerReferences });
}

export class CommandCluster extends MemoryCluster {
  /** Whether the commands' user may make a request `{ verb, kind, namespace }`. */
  may = () => true;
  #names = new Map();

  store(object) {
    this.#names.set(keyOf(nameOf(object)), nameOf(object));
    const metadata = { ...(object.kind === 'Secret' && { managedFields: BY_WEBHOOK }), ...object.metadata };
    return super.store({ ...object, metadata });
  }

  async add(...objects) {
    for (const object of objects) {
      if (object.kind === 'Pod' || object.kind in KIND_NAMES) await this.apply(object);
      else this.store(object);
    }
    return this;
  }

  change(kind, name, patch, namespace = 'default') {
    return this.apply(merged(this.get(kind, name, namespace), patch));
  }

  async #admit(object, dryRun, onWarning) {
    const { object: stored, warnings } = await this.apply(object, ADMIN, { dryRun }).catch((error) => {
      throw new ApiError(422, `admission webhook "test.qubessec.io" denied the request: ${error.message}`);
    });
    for (const warning of warnings) onWarning?.(warning);
    return stored;
  }

  #request = async (method, url, body, { onWarning } = {}) => {
    const [path, query = ''] = url.split('?');
    const [, namespace = '', plural, name] = /\/v1(?:\/namespaces\/([^/]+)(?=\/))?\/([^/]+)(?:\/(.+))?$/.exec(path);
    const kind = KINDS.find((each) => endpointOf(each).plural === plural);
    const verb = method === 'GET' && !name ? 'list' : VERBS[method];
    if (!this.may({ verb, kind, namespace }))
      throw new ApiError(403, `forbidden: User cannot ${verb} resource "${plural}"`);
    const withoutData = ({ data, ...object }) => object;
    if (verb === 'list') {
      const only = new URLSearchParams(query).get('fieldSelector')?.match(/^metadata.name=(.*)/)?.[1];
      const items = [...this.#names.values()]
        .filter(
          (each) => each.kind === kind && (!namespace || each.namespace === namespace) && (!only || only === each.name),
        )
        .flatMap((each) => this.get(kind, each.name, each.namespace) ?? []);
      return { metadata: {}, items: items.length > 0 ? items.map(withoutData) : null };
    }
    const dryRun = query.includes('dryRun=All');
    if (verb === 'create') return this.#admit(merged(body, { metadata: { namespace } }), dryRun);
    const stored = this.get(kind, name, namespace);
    if (!stored) throw new ApiError(404, 'Not found.');
    if (verb === 'patch') return withoutData(await this.#admit(merged(stored, body), dryRun, onWarning));
    if (verb === 'delete') this.remove(kind, name, namespace);
    return withoutData(stored);
  };

  /** Gives the command's JSON, with `code` and `stderr`. */
  async #run(command, { namespace = 'default', ...options }) {
    const client = { request: this.#request, find: (path) => this.#request('GET', path).catch(ignoreNotFound) };
    const io = { stdout: new PassThrough(), stderr: new PassThrough(), exitCode: 0, now: () => this.now };
    await command({ client, namespace }, { output: 'json', ...options }, io);
    return { ...JSON.parse(io.stdout.read()), code: io.exitCode, stderr: String(io.stderr.read() ?? '') };
  }

  status = (options = {}) => this.#run(status, options);
  sync = (options = {}) => this.#run(sync, options);
  rotate = (kind, name, options = {}) => this.#run(rotate.bind(undefined, { kind, name }), options);
  retire = (kind, name, options) => this.#run(retire.bind(undefined, { kind, name }), options);
  prune = (options = {}, names = []) => this.#run(prune.bind(undefined, names), { olderThan: 3_600_000, ...options });

  /** The findings of `status` as one text for each name that has any. */
  async findings(options) {
    const { items } = await this.status(options);
    const found = items.filter(({ findings }) => findings.length > 0);
    return Object.fromEntries(found.map(({ name, findings }) => [name, findings.join('\n')]));
  }
}

export const clusterWith = (...objects) => new CommandCluster().add(...objects);
