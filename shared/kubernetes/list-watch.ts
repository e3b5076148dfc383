// The list-then-watch loop behind an informer, like client-go's Reflector.
import { setTimeout as sleep } from 'node:timers/promises';
import { Backoff } from '../retry.ts';
import type { Fetch } from './api-client.ts';
import type { KubeObject } from './objects.ts';

/** Receives a collection's contents and changes, in order. Each call is awaited before the next. */
export interface EventHandler {
  changed(object: KubeObject): void | Promise<void>;
  deleted(object: KubeObject): void | Promise<void>;
  /** A list is complete. Any object whose `collectionKey` is not in `present` has been deleted. */
  listed(present: ReadonlySet<string>): void | Promise<void>;
  /** The list or the watch failed, so the handler may miss changes until the next `listed`. */
  lost(error: unknown): void;
}

export interface Collection {
  readonly path: string;
  readonly labelSelector?: string;
  readonly fieldSelector?: string;
  /** How many objects a list holds in memory at once. */
  readonly pageSize?: number;
}

interface Page {
  metadata: { resourceVersion: string; continue?: string };
  items: KubeObject[];
}

type WatchEvent =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: KubeObject }
  | { type: 'ERROR'; object: { code?: number; message?: string } };

const PAGE_SIZE = 250;
/** An object can take 1.5 MiB, so a page that passes this length is asked for again with fewer objects. */
const MAX_PAGE_LENGTH = 8 * 1024 * 1024;
const PAGE_SIZE_FACTOR = 8;
const WATCH_SECONDS = 120;
/** If the server has not closed a watch this long after its timeout, the connection is taken to be dead. */
const OVERDUE_SECONDS = 15;
const RELIST_BACKOFF = { initialMs: 50, maxMs: 1000, jitter: 1 };
/** A server that is shutting down ends each watch at once. This delay keeps that from becoming a busy loop. */
const REWATCH_DELAY_MS = 100;

/** An object's `NAMESPACE/NAME`, which is unique within its collection. */
export function collectionKey({ metadata }: KubeObject): string {
  return `${metadata.namespace ?? ''}/${metadata.name ?? ''}`;
}

function url(
  { path, labelSelector, fieldSelector }: Collection,
  parameters: Record<string, string | number | undefined>,
): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries<string | number | undefined>({
    labelSelector,
    fieldSelector,
    ...parameters,
  })) {
    if (value) query.set(name, String(value));
  }
  return `${path}?${query.toString()}`;
}

/** Fetches with a timeout, so that a dead connection cannot hang a watch for ever. */
async function* request(fetch: Fetch, path: string, signal: AbortSignal): AsyncGenerator<string> {
  const timeout = new AbortController();
  const abort = (): void => timeout.abort();
  const timer = setTimeout(abort, (WATCH_SECONDS + OVERDUE_SECONDS) * 1000);
  signal.addEventListener('abort', abort);
  try {
    signal.throwIfAborted();
    yield* fetch(path, timeout.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** Undefined, with the rest left unread, if there is more than `maxLength`. */
async function readUpTo(maxLength: number, chunks: AsyncIterable<string>): Promise<string | undefined> {
  let body = '';
  for await (const chunk of chunks) {
    body += chunk;
    if (body.length > maxLength) return undefined;
  }
  return body;
}

/** Lists a collection a page at a time, so that memory grows neither with its size nor with that of its objects. */
export async function* pages(fetch: Fetch, collection: Collection, signal: AbortSignal): AsyncGenerator<Page> {
  const { pageSize = PAGE_SIZE } = collection;
  let limit = pageSize;
  let next: string | undefined;
  for (;;) {
    const chunks = request(fetch, url(collection, { limit, continue: next }), signal);
    const body = await readUpTo(limit > 1 ? MAX_PAGE_LENGTH : Infinity, chunks);
    if (body === undefined) {
      limit = Math.ceil(limit / PAGE_SIZE_FACTOR);
      continue;
    }
    if (body.length * PAGE_SIZE_FACTOR < MAX_PAGE_LENGTH) limit = Math.min(limit * PAGE_SIZE_FACTOR, pageSize);
    // An empty list of metadata has `"items": null`.
    const { metadata, items } = JSON.parse(body) as Pick<Page, 'metadata'> & { items: Page['items'] | null };
    yield { metadata, items: items ?? [] };
    next = metadata.continue;
    if (!next) return;
  }
}

async function* events(chunks: AsyncIterable<string>): AsyncGenerator<WatchEvent> {
  let partial = '';
  for await (const chunk of chunks) {
    const lines = (partial + chunk).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) if (line) yield JSON.parse(line) as WatchEvent;
  }
}

/** Hands every object to the handler, and returns the resource version to watch from. */
async function list(fetch: Fetch, collection: Collection, handler: EventHandler, signal: AbortSignal): Promise<string> {
  const present = new Set<string>();
  let version = '';
  for await (const { metadata, items } of pages(fetch, collection, signal)) {
    version = metadata.resourceVersion;
    for (const item of items) {
      present.add(collectionKey(item));
      await handler.changed(item);
    }
  }
  await handler.listed(present);
  return version;
}

/**
 * Lists a collection and then watches it until `signal` aborts. After any failure, an expired resource version (410)
 * included, it lists again, so no change is missed.
 */
export async function listWatch(
  fetch: Fetch,
  collection: Collection,
  handler: EventHandler,
  signal: AbortSignal,
): Promise<void> {
  const stopped = (): boolean => signal.aborted;
  const backoff = new Backoff(RELIST_BACKOFF);
  while (!stopped()) {
    try {
      let resourceVersion = await list(fetch, collection, handler, signal);
      for (;;) {
        const query = { watch: 'true', allowWatchBookmarks: 'true', timeoutSeconds: WATCH_SECONDS, resourceVersion };
        for await (const event of events(request(fetch, url(collection, query), signal))) {
          if (event.type === 'ERROR') throw new Error(`The watch ended: ${event.object.message ?? 'no reason given'}`);
          resourceVersion = event.object.metadata.resourceVersion ?? resourceVersion;
          backoff.reset();
          if (event.type === 'DELETED') await handler.deleted(event.object);
          else if (event.type !== 'BOOKMARK') await handler.changed(event.object);
        }
        await sleep(REWATCH_DELAY_MS, undefined, { signal });
      }
    } catch (error) {
      if (stopped()) return;
      handler.lost(error);
      await sleep(backoff.next(), undefined, { signal }).catch(() => undefined);
    }
  }
}
