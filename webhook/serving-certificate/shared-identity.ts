import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import type { Client } from '../cluster/client.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { fileIssuer } from './file-issuer.ts';
import { acceptsPath, proofKeysOf, validityOf, type Identity } from './identity.ts';
import { Rotator } from './rotator.ts';
import { selfSignedIssuer } from './self-signed-issuer.ts';
import type { ServingTls } from './tls.ts';
import { Configurations, type Installation } from './webhook-configurations.ts';

export interface SharedIdentityOptions {
  readonly settings: Installation & { readonly identitySecret: string; readonly tlsFolder?: string | undefined };
  readonly client: Client;
  readonly cluster: Cluster;
  readonly tls: ServingTls;
  readonly report: (event: string) => void;
  readonly onError: (error: unknown) => void;
}

/** This replica's hold on the identity that all of them share. */
export class SharedIdentity {
  readonly #configurations: Configurations;
  readonly #keeper: Rotator;
  readonly #rounds: ResyncLoop;
  #identity: Identity | undefined;

  constructor({ settings, client, cluster, tls, report, onError }: SharedIdentityOptions) {
    const { namespace, service, identitySecret, tlsFolder } = settings;
    const host = `${service}.${namespace}.svc`;
    this.#configurations = new Configurations(client, settings);
    this.#keeper = new Rotator({
      secret: { namespace, name: identitySecret },
      cluster,
      configurations: this.#configurations,
      issuer: tlsFolder ? fileIssuer(tlsFolder, host, readFile) : selfSignedIssuer(host, () => new Date()),
      now: () => performance.now(),
      randomBytes,
      report,
      adopt: (identity) => {
        tls.present(identity.current);
        this.#identity = identity;
      },
    });
    this.#rounds = new ResyncLoop(async () => {
      await tls.reloadClientCA();
      return this.#keeper.reconcile();
    }, onError);
  }

  get published(): boolean {
    return this.#keeper.published;
  }

  get expiry(): Date | undefined {
    return this.#identity && validityOf(this.#identity.current).notAfter;
  }

  acceptsPath(given: string): boolean {
    return this.#identity !== undefined && acceptsPath(this.#identity, given);
  }

  proofKeys(): [Uint8Array, ...Uint8Array[]] {
    if (!this.#identity) throw new QubessecError('not_ready', 'This replica of qubessec is starting. Try again.');
    return proofKeysOf(this.#identity);
  }

  /** Resolves when the signal aborts. */
  async run(signal: AbortSignal): Promise<void> {
    this.#rounds.wake();
    await this.#configurations.watch(() => this.#rounds.wake(), signal);
    this.#rounds.stop();
  }
}

/** The webhook may not watch Secrets, so it asks. Changes to the configurations are watched, and start a round at once. */
export const ROUND_INTERVAL_MS = 5000;
/** Bounds the load if something else keeps undoing our changes. */
const SHORTEST_PAUSE_MS = 100;
const AFTER_FAILURE_MS = 2000;

/** Runs a task now and then, and sooner when woken, but never twice at once. A task that resolves to true runs again. */
export class ResyncLoop {
  readonly #task: () => Promise<boolean>;
  readonly #onError: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #running = false;
  #woken = false;
  #stopped = false;

  constructor(task: () => Promise<boolean>, onError: (error: unknown) => void) {
    this.#task = task;
    this.#onError = onError;
  }

  wake(): void {
    if (this.#woken) return;
    this.#woken = true;
    if (!this.#running) this.#schedule(SHORTEST_PAUSE_MS);
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#stopped) this.#timer = setTimeout(() => void this.#run(), delayMs);
  }

  async #run(): Promise<void> {
    this.#running = true;
    this.#woken = false;
    const delayMs = await this.#attempt();
    this.#running = false;
    this.#schedule(delayMs);
  }

  async #attempt(): Promise<number> {
    try {
      return (await this.#task()) || this.#woken ? SHORTEST_PAUSE_MS : ROUND_INTERVAL_MS;
    } catch (error) {
      // A conflict only means that another replica was quicker.
      if (hasStatus(error, 409)) return SHORTEST_PAUSE_MS;
      this.#onError(error);
      return AFTER_FAILURE_MS;
    }
  }
}
