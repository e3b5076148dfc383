import { isDeepStrictEqual } from 'node:util';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import type { Cluster } from '../cluster/cluster.ts';
import {
  asksForRenewal,
  createGeneration,
  readIdentity,
  withIdentity,
  withoutRequest,
  type Generation,
  type Identity,
  type Issuer,
} from './identity.ts';
import type { Configurations } from './webhook-configurations.ts';

/** How long every replica and API server is given to learn of a generation before it is used. */
export const ANNOUNCE_MS = 15_000;
/** How long a replaced generation is still accepted: the life of a request to the API server. */
export const RETIRE_MS = 60_000;

export interface KeeperOptions {
  readonly secret: { readonly namespace: string; readonly name: string };
  readonly cluster: Pick<Cluster, 'getSecret' | 'createSecret' | 'replaceSecret'>;
  readonly configurations: Pick<Configurations, 'read' | 'publish'>;
  readonly issuer: Issuer;
  /** Milliseconds since any fixed moment. Replicas never compare their clocks. */
  readonly now: () => number;
  readonly randomBytes: (length: number) => Uint8Array;
  /** Puts an identity to use. It has returned before the API server is told of that identity. */
  readonly adopt: (identity: Identity) => void;
  readonly report: (event: string) => void;
}

/**
 * Keeps one replica in step with the identity Secret, and moves renewals along. There is no leader: any replica may
 * take the next step, and the API server's check of the resource version lets only one of them succeed.
 */
export class Rotator {
  readonly #options: KeeperOptions;
  #known: { identity: Identity; data: Secret['data'] } | undefined;
  /** Since when the Secret has been the same and the configurations have agreed with it. */
  #steadySince: number | undefined;
  #published = false;

  constructor(options: KeeperOptions) {
    this.#options = options;
  }

  /** Whether the API server has been told how to reach this replica. */
  get published(): boolean {
    return this.#published;
  }

  /** One round. It resolves to true if it changed the Secret, and another round should follow at once. */
  async reconcile(): Promise<boolean> {
    const { cluster, configurations, secret: name, now, report } = this.#options;
    const steadySince = this.#steadySince;
    this.#steadySince = undefined;

    // These are read before the Secret, so that a slow replica cannot write an older identity over a newer one.
    const published = await configurations.read();
    const secret = await cluster.getSecret(name.namespace, name.name);
    const before = this.#known;
    const identity = secret && this.#learn(secret);
    if (!secret || !identity) return this.#establish(secret);

    let steady = this.#known === before;
    for (const configuration of published) {
      if (!(await configurations.publish(configuration, identity))) continue;
      steady = false;
      report(`Updated the ${configuration.kind}.`);
    }
    this.#published = true;
    this.#steadySince = (steady ? steadySince : undefined) ?? now();
    return this.#advance(secret, identity, now() - this.#steadySince);
  }

  #learn(secret: Secret): Identity | undefined {
    if (this.#known && isDeepStrictEqual(secret.data, this.#known.data)) return this.#known.identity;
    const identity = readIdentity(secret);
    if (!identity) return undefined;
    this.#options.adopt(identity);
    this.#known = { identity, data: secret.data };
    return identity;
  }

  /** What is in use is put back, so that no request fails. It is then renewed, which is why people delete such a Secret. */
  async #establish(damaged: Secret | undefined): Promise<true> {
    const { cluster, secret: metadata, report } = this.#options;
    const known = this.#known?.identity;
    const fresh = await this.#generate();
    const identity = known ? { ...known, next: fresh } : { current: fresh };
    if (damaged) await cluster.replaceSecret(withIdentity(damaged, identity));
    else await cluster.createSecret(withIdentity({ apiVersion: 'v1', kind: 'Secret', metadata }, identity));
    report(known ? 'Restored the identity Secret, and started a renewal.' : 'Made the serving identity.');
    return true;
  }

  async #advance(secret: Secret, identity: Identity, steadyMs: number): Promise<boolean> {
    const { current, next, previous } = identity;
    if (next) {
      if (steadyMs < ANNOUNCE_MS) return false;
      return this.#store(secret, { current: next, previous: current }, 'Switched to the renewed serving identity.');
    }
    if (previous && steadyMs >= RETIRE_MS) return this.#store(secret, { current }, 'Retired the old serving identity.');
    if (!asksForRenewal(secret) && !(await this.#options.issuer.supersedes(current))) return false;
    const announced = { ...identity, next: await this.#generate() };
    return this.#store(withoutRequest(secret), announced, 'Started a renewal of the serving identity.');
  }

  async #store(secret: Secret, identity: Identity, event: string): Promise<true> {
    await this.#options.cluster.replaceSecret(withIdentity(secret, identity));
    this.#options.report(event);
    return true;
  }

  async #generate(): Promise<Generation> {
    return createGeneration(await this.#options.issuer.issue(), this.#options.randomBytes);
  }
}
