// The cap on a Pod's connections, which all of its tunnels share.
import type { Connection } from './connection.ts';
import { overLimit } from './failures.ts';

const MIB = 1024 * 1024;
/** What the sidecar needs apart from its connections. */
const RESERVED_BYTES = 64 * MIB;
/** An idle connection holds about 160 KiB, but TLS keeps the buffers that bulk traffic has grown. This is the worst case. */
const BYTES_PER_CONNECTION = 512 * 1024;
const MIN_CONNECTIONS = 16;
/** Each connection takes two file descriptors and a local port. */
const MAX_CONNECTIONS = 20_000;

/** The most connections that fit a container's memory limit, in bytes. 0 means that there is no limit. */
export function connectionsFor(memoryLimit: number): number {
  const fitting = Math.floor(((memoryLimit || Infinity) - RESERVED_BYTES) / BYTES_PER_CONNECTION);
  return Math.min(Math.max(fitting, MIN_CONNECTIONS), MAX_CONNECTIONS);
}

/**
 * Anyone who can reach the Pod can start a handshake and never finish it. So at the limit, a new connection takes the
 * place of an unauthenticated one: the oldest, from the address that has the most.
 */
export class ConnectionLimit {
  readonly limit: number;
  /** Every connection, with the address that it came from while it is unauthenticated. */
  readonly #all = new Map<Connection, string | undefined>();
  readonly #unauthenticated = new Map<string, Set<Connection>>();
  #onEmpty: (() => void) | undefined;

  constructor(limit: number) {
    this.limit = limit;
  }

  get open(): number {
    return this.#all.size;
  }

  /** Adds a connection, and fails it or another if that makes too many. `address` is given until `authenticate`. */
  add(connection: Connection, address?: string): void {
    this.#all.set(connection, address);
    if (address !== undefined) {
      this.#unauthenticated.set(address, (this.#unauthenticated.get(address) ?? new Set()).add(connection));
    }
    if (this.#all.size > this.limit) (this.#leastDeserving() ?? connection).fail(overLimit(this.limit));
  }

  authenticate(connection: Connection): void {
    const address = this.#all.get(connection);
    if (address === undefined) return;
    this.#all.set(connection, undefined);
    const others = this.#unauthenticated.get(address);
    others?.delete(connection);
    if (others?.size === 0) this.#unauthenticated.delete(address);
  }

  remove(connection: Connection): void {
    this.authenticate(connection);
    this.#all.delete(connection);
    if (this.#all.size === 0) this.#onEmpty?.();
  }

  /** Resolves once every connection has ended. Those that are unauthenticated, or still open after `ms`, are reset. */
  async drain(ms: number): Promise<void> {
    for (const [connection, address] of this.#all) {
      if (address !== undefined) connection.fail({ outcome: 'no_handshake' });
    }
    if (this.#all.size === 0) return;
    const deadline = setTimeout(() => this.resetAll(), ms);
    await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    clearTimeout(deadline);
  }

  resetAll(): void {
    for (const connection of this.#all.keys()) connection.fail({ outcome: 'reset' });
  }

  #leastDeserving(): Connection | undefined {
    let most: Set<Connection> | undefined;
    for (const connections of this.#unauthenticated.values()) {
      if (connections.size > (most?.size ?? 0)) most = connections;
    }
    return most?.values().next().value;
  }
}
