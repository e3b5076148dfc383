import { isDeepStrictEqual } from 'node:util';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import type { Cluster } from '../cluster/cluster.ts';
import {
  asksForRenewal,
  createGeneration,
  readCredentials,
  withCredentials,
  withoutRenewAnnotation,
  type Generation,
  type ServingCredentials,
  type Issuer,
} from './credentials.ts';
import type { WebhookConfigurations } from './webhook-configurations.ts';

/** How long every replica and API server is given to learn of a generation before it is used. */
export const ANNOUNCE_MS = 15_000;
/** How long a replaced generation is still accepted: the API server's request timeout. */
export const RETIRE_MS = 60_000;

export interface RotatorOptions {
  readonly secret: { readonly namespace: string; readonly name: string };
  readonly cluster: Pick<Cluster, 'getSecret' | 'createSecret' | 'replaceSecret'>;
  readonly configurations: Pick<WebhookConfigurations, 'read' | 'publish'>;
  readonly issuer: Issuer;
  /** A monotonic clock, in milliseconds. Replicas never compare their clocks. */
  readonly now: () => number;
  readonly randomBytes: (length: number) => Uint8Array;
  /** Starts serving with new credentials. It is called before they are published to the API server. */
  readonly onChange: (credentials: ServingCredentials) => void;
  readonly report: (event: string) => void;
}

/**
 * Keeps one replica in step with the shared Secret, and rotates the credentials in it. A renewal has three steps:
 *
 * 1. Add `next`, and put its CA in the `caBundle` of the webhook configurations.
 * 2. After `ANNOUNCE_MS`, make `next` the `current` generation, and keep the old one as `previous`.
 * 3. After `RETIRE_MS`, remove `previous`.
 *
 * There is no leader election. Any replica may take the next step, and the resource version lets only one succeed.
 */
export class Rotator {
  readonly #options: RotatorOptions;
  #known: { credentials: ServingCredentials; data: Secret['data'] } | undefined;
  /** Since when the Secret has been the same and the configurations have agreed with it. */
  #stableSince: number | undefined;
  #published = false;

  constructor(options: RotatorOptions) {
    this.#options = options;
  }

  /** Whether the API server has been told how to reach this replica. */
  get published(): boolean {
    return this.#published;
  }

  /** Resolves to true if it changed the Secret, in which case it should run again at once. */
  async reconcile(): Promise<boolean> {
    const { cluster, configurations, secret: name, now, report } = this.#options;
    const stableSince = this.#stableSince;
    this.#stableSince = undefined;

    // These are read before the Secret, so that a slow replica cannot write older credentials over newer ones.
    const published = await configurations.read();
    const secret = await cluster.getSecret(name.namespace, name.name);
    const before = this.#known;
    const credentials = secret && this.#load(secret);
    if (!secret || !credentials) return this.#createOrRestore(secret);

    let stable = this.#known === before;
    for (const configuration of published) {
      if (!(await configurations.publish(configuration, credentials))) continue;
      stable = false;
      report(`Updated the ${configuration.kind}.`);
    }
    this.#published = true;
    this.#stableSince = (stable ? stableSince : undefined) ?? now();
    return this.#advanceRenewal(secret, credentials, now() - this.#stableSince);
  }

  #load(secret: Secret): ServingCredentials | undefined {
    if (this.#known && isDeepStrictEqual(secret.data, this.#known.data)) return this.#known.credentials;
    const credentials = readCredentials(secret);
    if (!credentials) return undefined;
    this.#options.onChange(credentials);
    this.#known = { credentials, data: secret.data };
    return credentials;
  }

  /**
   * Handles a missing or damaged Secret. Credentials that are in use are written back, so that no request fails.
   * A renewal starts too, because that is what someone who deletes the Secret usually wants.
   */
  async #createOrRestore(damaged: Secret | undefined): Promise<true> {
    const { cluster, secret: metadata, report } = this.#options;
    const known = this.#known?.credentials;
    const fresh = await this.#generate();
    const credentials = known ? { ...known, next: fresh } : { current: fresh };
    if (damaged) await cluster.replaceSecret(withCredentials(damaged, credentials));
    else await cluster.createSecret(withCredentials({ apiVersion: 'v1', kind: 'Secret', metadata }, credentials));
    report(
      known
        ? 'Restored the Secret of the serving certificate, and started a renewal.'
        : 'Made the serving certificate.',
    );
    return true;
  }

  async #advanceRenewal(secret: Secret, credentials: ServingCredentials, stableMs: number): Promise<boolean> {
    const { current, next, previous } = credentials;
    if (next) {
      if (stableMs < ANNOUNCE_MS) return false;
      return this.#store(secret, { current: next, previous: current }, 'Switched to the renewed serving certificate.');
    }
    if (previous && stableMs >= RETIRE_MS)
      return this.#store(secret, { current }, 'Retired the old serving certificate.');
    if (!asksForRenewal(secret) && !(await this.#options.issuer.shouldRenew(current))) return false;
    const announced = { ...credentials, next: await this.#generate() };
    return this.#store(withoutRenewAnnotation(secret), announced, 'Started a renewal of the serving certificate.');
  }

  async #store(secret: Secret, credentials: ServingCredentials, event: string): Promise<true> {
    await this.#options.cluster.replaceSecret(withCredentials(secret, credentials));
    this.#options.report(event);
    return true;
  }

  async #generate(): Promise<Generation> {
    return createGeneration(await this.#options.issuer.issue(), this.#options.randomBytes);
  }
}
