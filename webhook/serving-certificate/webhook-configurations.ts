import { fromText, toBase64, toText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { listWatch } from '../../shared/kubernetes/list-watch.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { QUICK_CALL } from '../cluster/api-cluster.ts';
import type { Client } from '../cluster/client.ts';
import { generationsOf, type Identity } from './identity.ts';

const MUTATING = 'MutatingWebhookConfiguration';
const KINDS = [MUTATING, 'ValidatingWebhookConfiguration'];

interface Webhook {
  name: string;
  failurePolicy?: string;
  clientConfig: { caBundle?: string; service?: { namespace: string; name: string; path?: string } };
}

export interface Configuration extends KubeObject {
  webhooks?: Webhook[];
}

export interface Installation {
  readonly namespace: string;
  readonly service: string;
  /** The name of both webhook configurations. */
  readonly configuration: string;
}

/** Sorted, so that it stays the same when one generation takes over from another. */
function caBundleOf(identity: Identity): string {
  const authorities = new Set(generationsOf(identity).map(({ ca }) => `${toText(ca).trim()}\n`));
  return toBase64(fromText([...authorities].sort().join('')));
}

/** The two webhook configurations, which tell the API server whom to trust and which path to call. */
export class Configurations {
  readonly #client: Pick<Client, 'request' | 'fetch'>;
  readonly #installation: Installation;

  constructor(client: Pick<Client, 'request' | 'fetch'>, installation: Installation) {
    this.#client = client;
    this.#installation = installation;
  }

  async read(): Promise<Configuration[]> {
    const reads = KINDS.map((kind) => this.#client.request('GET', this.#pathOf(kind), undefined, QUICK_CALL));
    return (await Promise.all(reads)) as Configuration[];
  }

  /** Brings one up to date, and says whether it had to. Fails with 409 if it has changed since it was read. */
  async publish(configuration: Configuration, identity: Identity): Promise<boolean> {
    const { kind, metadata } = configuration;
    const caBundle = caBundleOf(identity);
    const secretPath = toText(identity.current.path);
    const path = kind === MUTATING ? `/mutate/${secretPath}` : '/validate';
    // Under failurePolicy Fail a failed call shows its URL to the user, so the secret path goes only with Ignore.
    const failurePolicy = kind === MUTATING ? 'Ignore' : undefined;
    const webhooks = this.#ours(configuration)
      .filter(
        (webhook) =>
          webhook.clientConfig.caBundle !== caBundle ||
          webhook.clientConfig.service?.path !== path ||
          (failurePolicy && webhook.failurePolicy !== failurePolicy),
      )
      .map(({ name }) => ({ name, failurePolicy, clientConfig: { caBundle, service: { path } } }));
    if (webhooks.length === 0) return false;

    const patch = { metadata: { resourceVersion: metadata.resourceVersion }, webhooks };
    const options = { ...QUICK_CALL, contentType: 'application/strategic-merge-patch+json' };
    await this.#client.request('PATCH', this.#pathOf(kind), patch, options).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      throw new ApiError(error.status, error.message.replaceAll(secretPath, '[redacted]'));
    });
    return true;
  }

  /** Calls back whenever either may have changed, until the signal aborts. */
  async watch(onChange: () => void, signal: AbortSignal): Promise<void> {
    const fieldSelector = `metadata.name=${this.#installation.configuration}`;
    // While a watch is lost, the rounds that come by the clock do its job.
    const follower = { changed: onChange, deleted: onChange, listed: onChange, lost: () => undefined };
    const { fetch } = this.#client;
    await Promise.all(
      KINDS.map((kind) => listWatch(fetch, { path: apiPath(kind, ''), fieldSelector }, follower, signal)),
    );
  }

  #pathOf(kind: string): string {
    return apiPath(kind, '', this.#installation.configuration);
  }

  /** A webhook that points elsewhere is never told the secret path. */
  #ours({ kind, webhooks = [] }: Configuration): Webhook[] {
    const { namespace, service, configuration } = this.#installation;
    const ours = webhooks.filter(
      ({ clientConfig: to }) => to.service?.namespace === namespace && to.service.name === service,
    );
    if (ours.length > 0) return ours;
    const message = `No webhook of ${kind} "${configuration}" points at the Service ${namespace}/${service}.`;
    throw new QubessecError('invalid_settings', `${message} Install the chart again.`);
  }
}
