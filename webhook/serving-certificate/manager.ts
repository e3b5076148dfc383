import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import type { Client } from '../cluster/client.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { fileIssuer } from './file-issuer.ts';
import { acceptsPath, proofKeysOf, validityOf, type ServingCredentials } from './credentials.ts';
import { Rotator } from './rotator.ts';
import { selfSignedIssuer } from './self-signed-issuer.ts';
import type { ServingTls } from './tls.ts';
import { WebhookConfigurations, type Installation } from './webhook-configurations.ts';

/** The webhook has no permission to watch Secrets, so it polls. A change to a webhook configuration resyncs at once. */
export const RESYNC_INTERVAL_MS = 5000;
/** Bounds the load if something else keeps undoing our changes. */
const MIN_DELAY_MS = 100;
const RETRY_DELAY_MS = 2000;

/** Runs a task at an interval, and sooner when woken or when it resolves to true. Runs never overlap. */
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
    if (!this.#running) this.#schedule(MIN_DELAY_MS);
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
      return (await this.#task()) || this.#woken ? MIN_DELAY_MS : RESYNC_INTERVAL_MS;
    } catch (error) {
      // A conflict only means that another replica was quicker.
      if (hasStatus(error, 409)) return MIN_DELAY_MS;
      this.#onError(error);
      return RETRY_DELAY_MS;
    }
  }
}

export interface CertificateManagerOptions {
  readonly settings: Installation & { readonly identitySecret: string; readonly tlsFolder?: string | undefined };
  readonly client: Client;
  readonly cluster: Cluster;
  readonly tls: ServingTls;
  readonly report: (event: string) => void;
  readonly onError: (error: unknown) => void;
}

/** Runs the `Rotator` for this replica, and answers questions about the credentials that are in use. */
export class CertificateManager {
  readonly #configurations: WebhookConfigurations;
  readonly #rotator: Rotator;
  readonly #resync: ResyncLoop;
  #credentials: ServingCredentials | undefined;

  constructor({ settings, client, cluster, tls, report, onError }: CertificateManagerOptions) {
    const { namespace, service, identitySecret, tlsFolder } = settings;
    const host = `${service}.${namespace}.svc`;
    this.#configurations = new WebhookConfigurations(client, settings);
    this.#rotator = new Rotator({
      secret: { namespace, name: identitySecret },
      cluster,
      configurations: this.#configurations,
      issuer: tlsFolder ? fileIssuer(tlsFolder, host, readFile) : selfSignedIssuer(host, () => new Date()),
      now: () => performance.now(),
      randomBytes,
      report,
      onChange: (credentials) => {
        tls.present(credentials.current);
        this.#credentials = credentials;
      },
    });
    this.#resync = new ResyncLoop(async () => {
      await tls.reloadClientCA();
      return this.#rotator.reconcile();
    }, onError);
  }

  get published(): boolean {
    return this.#rotator.published;
  }

  get expiry(): Date | undefined {
    return this.#credentials && validityOf(this.#credentials.current).notAfter;
  }

  acceptsPath(given: string): boolean {
    return this.#credentials !== undefined && acceptsPath(this.#credentials, given);
  }

  proofKeys(): [Uint8Array, ...Uint8Array[]] {
    if (!this.#credentials) throw new QubessecError('not_ready', 'This replica of qubessec is starting. Try again.');
    return proofKeysOf(this.#credentials);
  }

  /** Resolves when the signal aborts. */
  async run(signal: AbortSignal): Promise<void> {
    this.#resync.wake();
    await this.#configurations.watch(() => this.#resync.wake(), signal);
    this.#resync.stop();
  }
}
