import type { V1MutatingWebhook } from '@kubernetes/client-node/dist/gen/models/V1MutatingWebhook.js';
import { fromText, toBase64, toText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { listWatch } from '../../shared/kubernetes/list-watch.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { QUICK_CALL } from '../cluster/api-cluster.ts';
import type { Client } from '../cluster/client.ts';
import { generationsOf, type ServingCredentials } from './credentials.ts';

const MUTATING = 'MutatingWebhookConfiguration';
const KINDS = [MUTATING, 'ValidatingWebhookConfiguration'];

export interface WebhookConfiguration extends KubeObject {
  /** The fields that are read here are the same in a validating webhook. */
  webhooks?: V1MutatingWebhook[];
}

export interface Installation {
  readonly namespace: string;
  readonly service: string;
  /** The name of both webhook configurations. */
  readonly configuration: string;
}

/** Sorted, so that it stays the same when one generation takes over from another. */
function caBundleOf(credentials: ServingCredentials): string {
  const authorities = new Set(generationsOf(credentials).map(({ ca }) => `${toText(ca).trim()}\n`));
  return toBase64(fromText([...authorities].sort().join('')));
}

/** The two webhook configurations, which tell the API server which CA to trust and which path to call. */
export class WebhookConfigurations {
  readonly #client: Pick<Client, 'request' | 'fetch'>;
  readonly #installation: Installation;

  constructor(client: Pick<Client, 'request' | 'fetch'>, installation: Installation) {
    this.#client = client;
    this.#installation = installation;
  }

  async read(): Promise<WebhookConfiguration[]> {
    const reads = KINDS.map((kind) => this.#client.request('GET', this.#pathOf(kind), undefined, QUICK_CALL));
    return (await Promise.all(reads)) as WebhookConfiguration[];
  }

  /** Patches the CA bundle and the path, and returns whether they differed. Fails with 409 if the object is stale. */
  async publish(configuration: WebhookConfiguration, credentials: ServingCredentials): Promise<boolean> {
    const { kind, metadata } = configuration;
    const caBundle = caBundleOf(credentials);
    const secretPath = toText(credentials.current.path);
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
    // While a watch is lost, the periodic resync still notices changes.
    const handler = { changed: onChange, deleted: onChange, listed: onChange, lost: () => undefined };
    const { fetch } = this.#client;
    await Promise.all(
      KINDS.map((kind) => listWatch(fetch, { path: apiPath(kind, ''), fieldSelector }, handler, signal)),
    );
  }

  #pathOf(kind: string): string {
    return apiPath(kind, '', this.#installation.configuration);
  }

  /** The webhooks that point at our Service. No other may be given the secret path. */
  #ours({ kind, webhooks = [] }: WebhookConfiguration): V1MutatingWebhook[] {
    const { namespace, service, configuration } = this.#installation;
    const ours = webhooks.filter(
      ({ clientConfig: to }) => to.service?.namespace === namespace && to.service.name === service,
    );
    if (ours.length > 0) return ours;
    const message = `No webhook of ${kind} "${configuration}" points at the Service ${namespace}/${service}.`;
    throw new QubessecError('invalid_settings', `${message} Install the chart again.`);
  }
}
