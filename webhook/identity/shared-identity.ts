import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { QubessecError } from '../../shared/errors.ts';
import type { Client } from '../cluster/client.ts';
import type { Cluster } from '../cluster/port.ts';
import type { ServingTls } from '../server/tls.ts';
import type { Settings } from '../settings.ts';
import { Configurations } from './configurations.ts';
import { fileIssuer } from './file-issuer.ts';
import { acceptsPath, proofKeysOf, validityOf, type Identity } from './identity.ts';
import { IdentityKeeper } from './keeper.ts';
import { ownIssuer } from './own-issuer.ts';
import { Rounds } from './rounds.ts';

export interface SharedIdentityOptions {
  readonly settings: Settings;
  readonly client: Client;
  readonly cluster: Cluster;
  readonly tls: ServingTls;
  readonly report: (event: string) => void;
  readonly onError: (error: unknown) => void;
}

/** This replica's hold on the identity that all of them share. */
export class SharedIdentity {
  readonly #configurations: Configurations;
  readonly #keeper: IdentityKeeper;
  readonly #rounds: Rounds;
  #identity: Identity | undefined;

  constructor({ settings, client, cluster, tls, report, onError }: SharedIdentityOptions) {
    const { namespace, service, identitySecret, tlsFolder } = settings;
    const host = `${service}.${namespace}.svc`;
    this.#configurations = new Configurations(client, settings);
    this.#keeper = new IdentityKeeper({
      secret: { namespace, name: identitySecret },
      cluster,
      configurations: this.#configurations,
      issuer: tlsFolder ? fileIssuer(tlsFolder, host, readFile) : ownIssuer(host, () => new Date()),
      now: () => performance.now(),
      randomBytes,
      report,
      adopt: (identity) => {
        tls.present(identity.current);
        this.#identity = identity;
      },
    });
    this.#rounds = new Rounds(async () => {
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
