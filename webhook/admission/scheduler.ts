import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';

/** One FIFO queue for each tenant, served round robin. */
export class FairQueue<Item> {
  /** In order of turn: a tenant moves to the end when it is served. */
  readonly #queues = new Map<string, Item[]>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  sizeOf(tenant: string): number {
    return this.#queues.get(tenant)?.length ?? 0;
  }

  add(tenant: string, item: Item): void {
    const queue = this.#queues.get(tenant) ?? [];
    queue.push(item);
    this.#queues.set(tenant, queue);
    this.#size += 1;
  }

  remove(tenant: string, item: Item): void {
    const queue = this.#queues.get(tenant) ?? [];
    const index = queue.indexOf(item);
    if (index < 0) return;
    queue.splice(index, 1);
    if (queue.length === 0) this.#queues.delete(tenant);
    this.#size -= 1;
  }

  /** Sends a tenant to the back, behind all who arrived while it was being served. */
  endTurn(tenant: string): void {
    const queue = this.#queues.get(tenant);
    this.#queues.delete(tenant);
    if (queue) this.#queues.set(tenant, queue);
  }

  /** The first item of the first tenant that may be served. */
  take(mayServe: (tenant: string) => boolean): Item | undefined {
    for (const [tenant, [item]] of this.#queues) {
      if (item === undefined || !mayServe(tenant)) continue;
      this.remove(tenant, item);
      this.endTurn(tenant);
      return item;
    }
    return undefined;
  }
}

export interface Limits {
  readonly workers: number;
  readonly queued: number;
  readonly queuedPerNamespace: number;
}

interface Job {
  readonly namespace: string;
  readonly run: () => Promise<void>;
}

/** How the errors speak of the work. */
export interface Wording {
  /** In the plural. */
  readonly jobs: string;
  readonly busyRemedy: string;
  readonly outOfTime: string;
}

/** Shares a few workers fairly between namespaces, and rejects work when the queue is full. */
export class Scheduler {
  readonly #limits: Limits;
  readonly #wording: Wording;
  readonly #queue = new FairQueue<Job>();
  readonly #running = new Set<Job>();

  constructor(limits: Limits, wording: Wording) {
    this.#limits = limits;
    this.#wording = wording;
  }

  /**
   * When the signal fires, waiting work is dropped. Work that has started cannot be interrupted inside OpenSSL, so the
   * caller is released at once, and the worker counts against the namespace until it has finished.
   */
  async run<T>(namespace: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const deadlinePassed = (): QubessecError => new QubessecError('deadline', this.#wording.outOfTime);
    if (signal?.aborted) throw deadlinePassed();
    this.#checkCapacity(namespace);
    let onAbort = (): void => undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        const job = { namespace, run: () => work().then(resolve, reject) };
        onAbort = () => {
          this.#queue.remove(namespace, job);
          reject(deadlinePassed());
        };
        signal?.addEventListener('abort', onAbort);
        this.#queue.add(namespace, job);
        this.#dispatch();
      });
    } finally {
      signal?.removeEventListener('abort', onAbort);
    }
  }

  #checkCapacity(namespace: string): void {
    const waiting = this.#queue.sizeOf(namespace);
    const { jobs, busyRemedy: remedy } = this.#wording;
    if (waiting >= this.#limits.queuedPerNamespace) {
      throw new QubessecError(
        'busy',
        `Namespace ${quote(namespace)} already has ${waiting} ${jobs} waiting. ${remedy}`,
      );
    }
    // The second half of the queue is kept for namespaces with nothing in it, so a few busy ones cannot shut others out.
    if (this.#queue.size >= this.#limits.queued / (waiting > 0 ? 2 : 1)) {
      throw new QubessecError('busy', `Too many ${jobs} are waiting. ${remedy}`);
    }
  }

  /** No namespace gets the last worker, so a newcomer finds one free however much a single tenant asks for. */
  #mayStart(namespace: string): boolean {
    const held = [...this.#running].filter((job) => job.namespace === namespace).length;
    return held < Math.max(1, this.#limits.workers - 1);
  }

  #dispatch(): void {
    while (this.#running.size < this.#limits.workers) {
      const job = this.#queue.take((namespace) => this.#mayStart(namespace));
      if (!job) return;
      this.#running.add(job);
      void job.run().finally(() => {
        this.#running.delete(job);
        this.#queue.endTurn(job.namespace);
        this.#dispatch();
      });
    }
  }
}
