import type { ResourceKind } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Cache } from './cluster.ts';

/** Objects grouped by an index value, like client-go's Indexer. An empty group takes no memory. */
class Index {
  readonly #entries = new Map<string, Map<string, KubeObject>>();

  get(group: string): ReadonlyMap<string, KubeObject> {
    return this.#entries.get(group) ?? new Map();
  }

  add(group: string, key: string, object: KubeObject): void {
    const members = this.#entries.get(group) ?? new Map<string, KubeObject>();
    this.#entries.set(group, members.set(key, object));
  }

  remove(group: string, key: string): void {
    const members = this.#entries.get(group);
    if (members?.delete(key) && members.size === 0) this.#entries.delete(group);
  }
}

/** The in-memory `Cache`. The informers fill it in the webhook, and the CLI fills it from a list or from files. */
export class MemoryCache implements Cache {
  readonly #byKind = new Index();
  readonly #byWaitingFor = new Index();
  readonly #pendingByNamespace = new Index();
  readonly #limitRanges = new Index();
  #policies: readonly KubeObject[] = [];

  put(object: KubeObject): void {
    const name = nameOf(object);
    const key = keyOf(name);
    this.#unindex(name);
    this.#byKind.add(name.kind, key, object);
    if (name.kind === 'LimitRange') this.#limitRanges.add(name.namespace, key, object);
    const { status } = object as Resource;
    for (const awaited of status?.waitingFor ?? []) this.#byWaitingFor.add(keyOf(awaited), key, object);
    if (status?.status === 'Pending') this.#pendingByNamespace.add(name.namespace, key, object);
    this.#refreshPolicies(name);
  }

  remove(name: ObjectName): void {
    this.#unindex(name);
    this.#byKind.remove(name.kind, keyOf(name));
    this.#refreshPolicies(name);
  }

  resource(name: ObjectName): Resource | undefined {
    return this.#byKind.get(name.kind).get(keyOf(name)) as Resource | undefined;
  }

  resources(kind: ResourceKind): Iterable<Resource> {
    return this.objects(kind) as Iterable<Resource>;
  }

  unwatchedKinds(): ResourceKind[] {
    return [];
  }

  objects(kind: string): Iterable<KubeObject> {
    return this.#byKind.get(kind).values();
  }

  waitingFor(name: ObjectName): readonly Resource[] {
    return [...this.#byWaitingFor.get(keyOf(name)).values()] as Resource[];
  }

  waitingIn(namespace: string): number {
    return this.#pendingByNamespace.get(namespace).size;
  }

  policies(): readonly KubeObject[] {
    return this.#policies;
  }

  namespaceLabels(namespace: string): Promise<Readonly<Record<string, string>>> {
    const labels = this.resource({ kind: 'Namespace', namespace: '', name: namespace })?.metadata.labels;
    // The API server gives every namespace this label.
    return Promise.resolve({ ...labels, 'kubernetes.io/metadata.name': namespace });
  }

  limitRanges(namespace: string): Promise<readonly KubeObject[]> {
    return Promise.resolve([...this.#limitRanges.get(namespace).values()]);
  }

  #unindex(name: ObjectName): void {
    const key = keyOf(name);
    const status = this.#byKind.get(name.kind).get(key)?.status as Resource['status'];
    for (const awaited of status?.waitingFor ?? []) this.#byWaitingFor.remove(keyOf(awaited), key);
    this.#pendingByNamespace.remove(name.namespace, key);
    this.#limitRanges.remove(name.namespace, key);
  }

  #refreshPolicies({ kind }: ObjectName): void {
    if (kind === 'QuantumPolicy') this.#policies = [...this.objects(kind)];
  }
}
