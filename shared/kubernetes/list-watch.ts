import { setTimeout as sleep } from 'node:timers/promises';
import type { Fetch } from './api-client.ts';
import type { KubeObject } from './objects.ts';

export type { Fetch };

/** Receives a collection's contents and changes, in order. Each call is awaited before the next. */
export interface EventHandler {
  changed(object: KubeObject): void | Promise<void>;
  deleted(object: KubeObject): void | Promise<void>;
  /** A listing ended: whatever is not among these `NAMESPACE/NAME` keys is gone. */
  listed(present: ReadonlySet<string>): void | Promise<void>;
  /** The view may be stale until the next `listed`. */
  lost(error: unknown): void;
}

export interface Collection {
  readonly path: string;
  readonly labelSelector?: string;
  readonly fieldSelector?: string;
  /** How many objects a listing holds in memory at once. */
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
const WATCH_SECONDS = 120;
/** A connection that died without a word is given up this long after the server should have ended it. */
const OVERDUE_SECONDS = 15;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;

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

async function* request(fetch: Fetch, path: string, signal: AbortSignal): AsyncGenerator<string> {
  const overdue = new AbortController();
  const abort = (): void => overdue.abort();
  const timer = setTimeout(abort, (WATCH_SECONDS + OVERDUE_SECONDS) * 1000);
  signal.addEventListener('abort', abort);
  try {
    signal.throwIfAborted();
    yield* fetch(path, overdue.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** Lists a collection a page at a time, so that memory does not grow with its size. */
export async function* pages(fetch: Fetch, collection: Collection, signal: AbortSignal): AsyncGenerator<Page> {
  let next: string | undefined;
  const limit = collection.pageSize ?? PAGE_SIZE;
  do {
    let body = '';
    for await (const chunk of request(fetch, url(collection, { limit, continue: next }), signal)) {
      body += chunk;
    }
    const page = JSON.parse(body) as Page;
    yield page;
    next = page.metadata.continue;
  } while (next);
}

async function* events(chunks: AsyncIterable<string>): AsyncGenerator<WatchEvent> {
  let partial = '';
  for await (const chunk of chunks) {
    const lines = (partial + chunk).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) if (line) yield JSON.parse(line) as WatchEvent;
  }
}

async function list(
  fetch: Fetch,
  collection: Collection,
  follower: EventHandler,
  signal: AbortSignal,
): Promise<string> {
  const present = new Set<string>();
  let version = '';
  for await (const { metadata, items } of pages(fetch, collection, signal)) {
    version = metadata.resourceVersion;
    for (const item of items) {
      present.add(collectionKey(item));
      await follower.changed(item);
    }
  }
  await follower.listed(present);
  return version;
}

/**
 * Lists a collection and then watches it until `signal` aborts. After any failure, an expired resource version (410)
 * included, it lists again, so no change is missed.
 */
export async function listWatch(
  fetch: Fetch,
  collection: Collection,
  follower: EventHandler,
  signal: AbortSignal,
): Promise<void> {
  const stopped = (): boolean => signal.aborted;
  let retryMs = FIRST_RETRY_MS;
  while (!stopped()) {
    try {
      let resourceVersion = await list(fetch, collection, follower, signal);
      for (;;) {
        const query = { watch: 'true', allowWatchBookmarks: 'true', timeoutSeconds: WATCH_SECONDS, resourceVersion };
        for await (const event of events(request(fetch, url(collection, query), signal))) {
          if (event.type === 'ERROR') throw new Error(`The watch ended: ${event.object.message ?? 'no reason given'}`);
          resourceVersion = event.object.metadata.resourceVersion ?? resourceVersion;
          retryMs = FIRST_RETRY_MS;
          if (event.type === 'DELETED') await follower.deleted(event.object);
          else if (event.type !== 'BOOKMARK') await follower.changed(event.object);
        }
        // A server that is shutting down ends each watch at once; the pause keeps that from becoming a busy loop.
        await sleep(FIRST_RETRY_MS, undefined, { signal });
      }
    } catch (error) {
      if (stopped()) return;
      follower.lost(error);
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => undefined);
      retryMs = Math.min(retryMs * 2, MAX_RETRY_MS);
    }
  }
}
