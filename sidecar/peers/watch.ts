import { LABEL } from '../../shared/api/group.ts';
import { publishedTo } from '../../shared/api/publication.ts';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { type Fetch, type EventHandler, collectionKey, listWatch } from '../../shared/kubernetes/list-watch.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import type { DecapsulateStep } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Runtime } from '../runtime.ts';
import { STARTUP_TIMEOUT_MS } from '../api-client.ts';
import { type Obstacle, PeerFolders } from './folders.ts';
import { PUBLICATION_KIND } from './publication.ts';

/** Peers that leave together cost one listing, not one each. */
const RELIST_DELAY_MS = 250;
/** A publisher decides how large its objects are, up to more than a megabyte, and a page is held whole. */
const PAGE_SIZE = 5;

/** What the watches of one step have in common. */
interface Shared {
  readonly step: DecapsulateStep;
  readonly host: Runtime;
  readonly fetch: Fetch;
  /** Runs work on the folders after all that came before it. */
  readonly inTurn: (work: (folders: PeerFolders) => void | Promise<void>) => Promise<void>;
}

/**
 * Follows the publications of one namespace. A peer that got no folder is not remembered, or memory would have no
 * bound: the namespace is listed again once the obstacle may have gone.
 */
class NamespaceWatch implements EventHandler {
  readonly #namespace: string;
  readonly #shared: Shared;
  readonly #obstacles = new Set<Obstacle>();
  #onListed: (() => void) | undefined;
  /** Why the view is stale, until the next listing. */
  #failure: unknown;
  #session = new AbortController();

  constructor(namespace: string, shared: Shared) {
    this.#namespace = namespace;
    this.#shared = shared;
  }

  async run(): Promise<void> {
    const { step, host, fetch } = this.#shared;
    const labelSelector = `${LABEL.publishedTo}=${publishedTo(step.source.namespace, step.source.name)}`;
    host.signal.addEventListener('abort', () => this.#session.abort());
    while (!host.signal.aborted) {
      this.#session = new AbortController();
      await listWatch(
        fetch,
        { path: apiPath(PUBLICATION_KIND, this.#namespace), labelSelector, pageSize: PAGE_SIZE },
        this,
        this.#session.signal,
      );
    }
  }

  /** Resolves once the peers that exist now have their folders. */
  nextListing(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const why = this.#failure === undefined ? 'The API did not answer.' : messageOf(this.#failure);
        reject(
          new QubessecError('peers_unlisted', `The peers in ${quote(this.#namespace)} could not be listed. ${why}`),
        );
      }, STARTUP_TIMEOUT_MS);
      this.#onListed = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  cleared(obstacle: Obstacle): void {
    if (this.#obstacles.delete(obstacle)) setTimeout(() => this.#session.abort(), RELIST_DELAY_MS);
  }

  changed(object: KubeObject): Promise<void> {
    return this.#shared.inTurn(async (folders) => {
      const obstacle = await folders.put(object as Resource);
      if (obstacle === 'full' && !this.#obstacles.has(obstacle)) {
        this.#shared.host.log.warn(`Peers in ${quote(this.#namespace)} wait for a place. Raise qubessec.io/max-peers.`);
      }
      if (obstacle) this.#obstacles.add(obstacle);
    });
  }

  deleted(object: KubeObject): Promise<void> {
    return this.#shared.inTurn((folders) => folders.drop((name) => name === collectionKey(object)));
  }

  listed(present: ReadonlySet<string>): Promise<void> {
    return this.#shared.inTurn((folders) => {
      folders.drop((name) => name.startsWith(`${this.#namespace}/`) && !present.has(name));
      this.#failure = undefined;
      this.#onListed?.();
    });
  }

  lost(error: unknown): void {
    if (this.#failure === undefined) {
      this.#shared.host.log.warn(
        `The peers in ${quote(this.#namespace)} stay as they are until the API answers.`,
        error,
      );
    }
    this.#failure = error;
  }
}

/** Keeps a step's peers up to date. With `waits`, it resolves only when every namespace has been listed. */
export async function followPeers(
  step: DecapsulateStep,
  { namespaces, most }: NonNullable<DecapsulateStep['peers']>,
  host: Runtime,
  waits: boolean,
): Promise<void> {
  const folders = new PeerFolders(step, most, host);
  const cleared = (obstacle: Obstacle): void => watches.forEach((watch) => watch.cleared(obstacle));
  let queue: Promise<unknown> = Promise.resolve();
  const inTurn: Shared['inTurn'] = (work) => {
    const done = queue.then(async () => {
      const { departures } = folders;
      await work(folders);
      if (folders.departures > departures) cleared('superseded');
      if (!folders.isFull) cleared('full');
    });
    // The caller gets the failure, and lists again.
    queue = done.catch(() => undefined);
    return done;
  };
  const { fetch } = await host.connect();
  const watches = namespaces.map((namespace) => new NamespaceWatch(namespace, { step, host, fetch, inTurn }));

  // A client learns of a rotation at once, and the kubelet brings the new private key up to a minute later.
  const secret = host.secret(step.secret);
  let version = secret.version();
  secret.follow(async () => {
    await inTurn(() => {
      if (secret.version() !== version) cleared('undecapsulated');
      version = secret.version();
    }).catch((error: unknown) => host.log.warn(`Secret ${quote(step.secret)} could not be read.`, error));
  }, host.signal);

  const listings = waits ? watches.map((watch) => watch.nextListing()) : [];
  for (const watch of watches) void watch.run();
  await Promise.all(listings);
}
