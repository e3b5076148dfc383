import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import type { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';

/** The kubelet replaces a token long before it expires, so this only bounds how often the files are read. */
const CREDENTIALS_LIFE_MS = 30_000;

async function load(config: KubeConfig): Promise<RequestOptions> {
  const headers: Record<string, string> = {};
  const options: RequestOptions = { headers };
  try {
    await config.applyToHTTPSOptions(options);
    // The library keeps a token for a minute, even one that the API server has refused.
    const provider: unknown = config.getCurrentUser()?.authProvider;
    const tokenFile = isRecord(provider) && isRecord(provider.config) ? provider.config.tokenFile : undefined;
    if (typeof tokenFile === 'string') headers.Authorization = `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}`;
  } catch (error) {
    throw new QubessecError('no_credentials', `The credentials for the cluster cannot be loaded: ${messageOf(error)}`);
  }
  return options;
}

/** What a kubeconfig adds to a request: its certificates, headers and proxy. Files and plugins are read again in time. */
export class Credentials {
  readonly #config: KubeConfig;
  readonly #now: () => number;
  #loaded: { options: Promise<RequestOptions>; at: number } | undefined;

  constructor(config: KubeConfig, now: () => number) {
    this.#config = config;
    this.#now = now;
  }

  get(): Promise<RequestOptions> {
    if (!this.#loaded || this.#now() - this.#loaded.at > CREDENTIALS_LIFE_MS) {
      const options = load(this.#config);
      options.catch(() => this.forget());
      this.#loaded = { options, at: this.#now() };
    }
    return this.#loaded.options;
  }

  forget(): void {
    this.#loaded = undefined;
  }
}
