import { ANNOTATION, PREFIX, RESOURCE_KINDS, isResourceKind } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { collectionKey, listWatch, type EventHandler } from '../../shared/kubernetes/list-watch.ts';
import { nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { apiPath, endpointOf } from '../../shared/api/paths.ts';
import { QUICK_CALL } from './api-cluster.ts';
import { MemoryCache } from './cache.ts';
import type { Client } from './client.ts';

export const MIRRORED_KINDS: readonly string[] = ['QuantumPolicy', 'Namespace', ...RESOURCE_KINDS];

export interface MirrorEvents {
  /** A resource was stored, or was found by a listing. */
  readonly observed: (resource: Resource) => void;
  /** The first failure to follow a kind, after a time when all was well. */
  readonly lost: (kind: string, error: unknown) => void;
  readonly listed: (kind: string) => void;
}

/** Drops what nothing here reads: most of an object is its managed fields, kubectl's copy of it, or a certificate. */
function lean(kind: string, object: KubeObject): KubeObject {
  // The items of a list of Namespaces do not name their kind.
  const { apiVersion } = endpointOf(kind);
  const { managedFields: _managed, annotations = {}, ...identity } = object.metadata;
  if (kind === 'Namespace') return { apiVersion, kind, metadata: identity };
  const ours = Object.entries(annotations).filter(([name]) => name.startsWith(PREFIX) && name !== ANNOTATION.proof);
  const { spec, status } = object as Resource;
  const unread = { certPEM: undefined, publicKeyPEM: undefined, conditions: undefined };
  const metadata = { ...identity, annotations: Object.fromEntries(ours) };
  return { apiVersion, kind, metadata, spec, status: status && { ...status, ...unread } };
}

/** The cache of a real cluster, kept up to date by watches. It never holds a Secret. */
export class Informers extends MemoryCache {
  readonly #client: Pick<Client, 'fetch' | 'find'>;
  readonly #listed = new Set<string>();
  readonly #lost = new Set<string>();

  constructor(client: Pick<Client, 'fetch' | 'find'>) {
    super();
    this.#client = client;
  }

  /** Whether every kind has been listed once. Policies whose watch is lost later stay in force as last seen. */
  get complete(): boolean {
    return this.#listed.size === MIRRORED_KINDS.length;
  }

  isCurrent(kind: string): boolean {
    return this.#listed.has(kind) && !this.#lost.has(kind);
  }

  /** Resolves when the signal aborts. */
  async run(events: MirrorEvents, signal: AbortSignal): Promise<void> {
    const { fetch } = this.#client;
    await Promise.all(
      MIRRORED_KINDS.map((kind) => listWatch(fetch, { path: apiPath(kind, '') }, this.#follower(kind, events), signal)),
    );
  }

  override resource(name: ObjectName): Resource | undefined {
    return this.isCurrent(name.kind) ? super.resource(name) : undefined;
  }

  /** A namespace that was made a moment ago may not have arrived yet, and must not escape the policies for it. */
  override async namespaceLabels(namespace: string): Promise<Readonly<Record<string, string>>> {
    const known = await super.namespaceLabels(namespace);
    if (this.resource({ kind: 'Namespace', namespace: '', name: namespace })) return known;
    const live = (await this.#client.find(apiPath('Namespace', '', namespace), QUICK_CALL)) as KubeObject | undefined;
    return live?.metadata.labels ?? known;
  }

  #follower(kind: string, events: MirrorEvents): EventHandler {
    return {
      changed: (whole) => {
        const object = lean(kind, whole);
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
