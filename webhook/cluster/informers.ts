import { RESOURCE_KINDS, isResourceKind, type ResourceKind } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { collectionKey, listWatch, type EventHandler } from '../../shared/kubernetes/list-watch.ts';
import { nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { apiPath, endpointOf } from '../../shared/api/paths.ts';
import { QUICK_CALL } from './api-cluster.ts';
import { MemoryCache } from './cache.ts';
import { toCachedResource } from './cached-resource.ts';
import type { Client } from './client.ts';

export const WATCHED_KINDS: readonly string[] = ['QuantumPolicy', 'Namespace', 'LimitRange', ...RESOURCE_KINDS];

export interface InformerEvents {
  /** A Quantum resource was added or updated, or was returned by a list. */
  readonly observed: (resource: Resource) => void;
  /** The watch of a kind failed. Called once for each outage. */
  readonly lost: (kind: string, error: unknown) => void;
  readonly listed: (kind: string) => void;
}

/** Saves memory by dropping what nothing reads. */
function transform(kind: string, object: KubeObject): KubeObject {
  // The items of a list of Namespaces do not name their kind.
  const { apiVersion } = endpointOf(kind);
  if (isResourceKind(kind)) return toCachedResource({ ...object, apiVersion, kind } as Resource);
  const { managedFields: _managed, annotations: _annotations, ...metadata } = object.metadata;
  return { apiVersion, kind, metadata, ...(kind !== 'Namespace' && { spec: object.spec }) };
}

/** One informer for each watched kind, all feeding one cache. Secrets are never watched or cached. */
export class Informers extends MemoryCache {
  readonly #client: Pick<Client, 'fetch' | 'find'>;
  readonly #listed = new Set<string>();
  readonly #lost = new Set<string>();

  constructor(client: Pick<Client, 'fetch' | 'find'>) {
    super();
    this.#client = client;
  }

  /** Whether every kind has been listed once. If the policy watch fails later, the cached policies stay in force. */
  get hasSynced(): boolean {
    return this.#listed.size === WATCHED_KINDS.length;
  }

  /** Whether a kind has been listed and its watch is up. */
  isCurrent(kind: string): boolean {
    return this.#listed.has(kind) && !this.#lost.has(kind);
  }

  /** Resolves when the signal aborts. */
  async run(events: InformerEvents, signal: AbortSignal): Promise<void> {
    const { fetch } = this.#client;
    await Promise.all(
      WATCHED_KINDS.map((kind) =>
        listWatch(fetch, { path: apiPath(kind, '') }, this.#eventHandler(kind, events), signal),
      ),
    );
  }

  override unwatchedKinds(): ResourceKind[] {
    return RESOURCE_KINDS.filter((kind) => !this.isCurrent(kind));
  }

  override resource(name: ObjectName): Resource | undefined {
    return this.isCurrent(name.kind) ? super.resource(name) : undefined;
  }

  /** Falls back to the API server: a new namespace may not be cached yet, and its policies must still apply. */
  override async namespaceLabels(namespace: string): Promise<Readonly<Record<string, string>>> {
    const known = await super.namespaceLabels(namespace);
    if (this.resource({ kind: 'Namespace', namespace: '', name: namespace })) return known;
    const live = (await this.#client.find(apiPath('Namespace', '', namespace), QUICK_CALL)) as KubeObject | undefined;
    return live?.metadata.labels ?? known;
  }

  override async limitRanges(namespace: string, expected = false): Promise<readonly KubeObject[]> {
    const known = await super.limitRanges(namespace);
    if (known.length > 0 || !expected) return known;
    const live = await this.#client.find(apiPath('LimitRange', namespace), QUICK_CALL);
    return (live as { items?: KubeObject[] } | undefined)?.items ?? known;
  }

  #eventHandler(kind: string, events: InformerEvents): EventHandler {
    return {
      changed: (received) => {
        const object = transform(kind, received);
        this.put(object);
        if (isResourceKind(kind)) events.observed(object as Resource);
      },
      deleted: (object) => this.remove({ ...nameOf(object), kind }),
      listed: (present) => {
        const gone = [...this.objects(kind)].filter((object) => !present.has(collectionKey(object)));
        for (const object of gone) this.remove(nameOf(object));
        this.#listed.add(kind);
        this.#lost.delete(kind);
        events.listed(kind);
      },
      lost: (error) => {
        if (!this.#lost.has(kind)) events.lost(kind, error);
        this.#lost.add(kind);
      },
    };
  }
}
