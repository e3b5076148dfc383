import { LABEL } from '../../shared/api/group.ts';
import { publishedTo } from '../../shared/api/publication.ts';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { type EventHandler, collectionKey, listWatch } from '../../shared/kubernetes/list-watch.ts';
import type { Fetch } from '../../shared/kubernetes/api-client.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Runtime } from '../runtime.ts';
import { STARTUP_TIMEOUT_MS, retryThrottled } from '../api-client.ts';
import { type SkipReason, PeerFolders } from './folders.ts';
import { PUBLICATION_KIND } from './publication.ts';

/** Peers that leave together cost one listing, not one each. */
const RELIST_DELAY_MS = 250;
/** A publisher decides how large its objects are, up to more than a megabyte, and a page is held whole. */
const PAGE_SIZE = 5;

/** What the watches of one step have in common. */
interface WatchGroup {
  readonly step: Step<'decapsulate'>;
  readonly runtime: Runtime;
  readonly fetch: Fetch;
  /** Runs work on the folders after all that came before it. */
  readonly enqueue: (work: (folders: PeerFolders) => void | Promise<void>) => Promise<void>;
}

/**
 * Watches the publications of one namespace. To bound memory it does not remember which peers were skipped, only why,
 * and lists the namespace again once that reason may no longer hold.
 */
class NamespaceWatch implements EventHandler {
  readonly #namespace: string;
  readonly #group: WatchGroup;
  readonly #skipReasons = new Set<SkipReason>();
  #onListed: (() => void) | undefined;
  /** Why the view is stale, until the next listing. */
  #throttled: unknown;
  #failure: unknown;
  #session = new AbortController();

  constructor(namespace: string, group: WatchGroup) {
    this.#namespace = namespace;
    this.#group = group;
  }

  async run(): Promise<void> {
    const { step, runtime, fetch } = this.#group;
    const labelSelector = `${LABEL.publishedTo}=${publishedTo(step.source.namespace, step.source.name)}`;
    runtime.signal.addEventListener('abort', () => this.#session.abort());
    while (!runtime.signal.aborted) {
      this.#session = new AbortController();
      await listWatch(
        retryThrottled(fetch, (error) => (this.#throttled = error)),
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
        const cause = this.#failure ?? this.#throttled;
        const why = cause === undefined ? 'The API did not answer.' : messageOf(cause);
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

  relistIfSkipped(reason: SkipReason): void {
    if (this.#skipReasons.delete(reason)) setTimeout(() => this.#session.abort(), RELIST_DELAY_MS);
  }

  changed(object: KubeObject): Promise<void> {
    return this.#group.enqueue(async (folders) => {
      const reason = await folders.put(object as Resource);
      if (reason === 'full' && !this.#skipReasons.has(reason)) {
        this.#group.runtime.log.warn(
          `Peers in ${quote(this.#namespace)} wait for a place. Raise qubessec.io/max-peers.`,
        );
      }
      if (reason) this.#skipReasons.add(reason);
    });
  }

  deleted(object: KubeObject): Promise<void> {
    return this.#group.enqueue((folders) => folders.drop((name) => name === collectionKey(object)));
  }

  listed(present: ReadonlySet<string>): Promise<void> {
    return this.#group.enqueue((folders) => {
      folders.drop((name) => name.startsWith(`${this.#namespace}/`) && !present.has(name));
      this.#failure = undefined;
      this.#onListed?.();
    });
  }

  lost(error: unknown): void {
    if (this.#failure === undefined) {
      this.#group.runtime.log.warn(
        `The peers in ${quote(this.#namespace)} stay as they are until the API answers.`,
        error,
      );
    }
    this.#failure = error;
  }
}

/** Keeps a step's peers up to date. With `waitForSync`, it resolves only when every namespace has been listed. */
export async function watchPeers(
  step: Step<'decapsulate'>,
  { namespaces, most: maxPeers }: NonNullable<Step<'decapsulate'>['peers']>,
  runtime: Runtime,
  waitForSync: boolean,
): Promise<void> {
  const folders = new PeerFolders(step, maxPeers, runtime);
  const relistIfSkipped = (reason: SkipReason): void => watches.forEach((watch) => watch.relistIfSkipped(reason));
  let queue: Promise<unknown> = Promise.resolve();
  const enqueue: WatchGroup['enqueue'] = (work) => {
    const done = queue.then(async () => {
      const { removedCount } = folders;
      await work(folders);
      if (folders.removedCount > removedCount) relistIfSkipped('superseded');
      if (!folders.isFull) relistIfSkipped('full');
    });
    // The caller gets the failure, and lists again.
    queue = done.catch(() => undefined);
    return done;
  };
  const { fetch } = await runtime.connect();
  const watches = namespaces.map((namespace) => new NamespaceWatch(namespace, { step, runtime, fetch, enqueue }));

  // A client learns of a rotation at once, and the kubelet mounts the new private key up to a minute later.
  const secret = runtime.secret(step.secret);
  secret.watch({
    since: secret.version(),
    onChange: () => enqueue(() => relistIfSkipped('decapsulation-failed')),
    onError: (error) => runtime.log.warn(`Secret ${quote(step.secret)} could not be read.`, error),
    signal: runtime.signal,
  });

  const listings = waitForSync ? watches.map((watch) => watch.nextListing()) : [];
  for (const watch of watches) void watch.run();
  await Promise.all(listings);
}
