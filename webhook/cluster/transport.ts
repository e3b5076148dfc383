import { urlToHttpOptions } from 'node:url';
import { readFile } from 'node:fs/promises';
import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import type { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { VERSION } from '../../shared/version.ts';

/** The API server closes a connection that has been idle for 90 seconds. Closing first avoids a race with it. */
const IDLE_CONNECTION_MS = 60_000;
const MAX_CONNECTIONS = 256;

/** The kubelet replaces a token long before it expires, so this only bounds how often the files are read. */
const CREDENTIALS_TTL_MS = 30_000;

export interface ApiRequest {
  readonly method: string;
  readonly path: string;
  readonly body?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** Whether the call may be sent again when it is unknown if the API server acted on it. */
  readonly repeatable: boolean;
  readonly signal: AbortSignal;
}

async function loadCredentials(config: KubeConfig): Promise<RequestOptions> {
  const headers: Record<string, string> = {};
  const options: RequestOptions = { headers };
  try {
    await config.applyToHTTPSOptions(options);
    // client-node caches a token for a minute, even one that the API server has refused.
    const provider: unknown = config.getCurrentUser()?.authProvider;
    const tokenFile = isRecord(provider) && isRecord(provider.config) ? provider.config.tokenFile : undefined;
    if (typeof tokenFile === 'string') headers.Authorization = `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}`;
  } catch (error) {
    throw new QubessecError('no_credentials', `The credentials for the cluster cannot be loaded: ${messageOf(error)}`);
  }
  return options;
}

/** The certificates, headers and proxy that a kubeconfig adds to a request, cached for `CREDENTIALS_TTL_MS`. */
class KubeconfigCredentials {
  readonly #config: KubeConfig;
  readonly #now: () => number;
  #loaded: { options: Promise<RequestOptions>; at: number } | undefined;

  constructor(config: KubeConfig, now: () => number) {
    this.#config = config;
    this.#now = now;
  }

  get(): Promise<RequestOptions> {
    if (!this.#loaded || this.#now() - this.#loaded.at > CREDENTIALS_TTL_MS) {
      const options = loadCredentials(this.#config);
      options.catch(() => this.forget());
      this.#loaded = { options, at: this.#now() };
    }
    return this.#loaded.options;
  }

  forget(): void {
    this.#loaded = undefined;
  }
}

/** Sends requests to the API server over keep-alive connections. client-node's own agents do not reuse connections. */
export class Transport {
  readonly server: URL;
  readonly credentials: KubeconfigCredentials;
  readonly #secure: boolean;
  readonly #proxied: boolean;
  readonly #agent: http.Agent;
  readonly #target: RequestOptions;

  constructor(config: KubeConfig, now: () => number) {
    const { server = '', proxyUrl } = config.getCurrentCluster() ?? {};
    if (!/^https?:\/\//.test(server) || !URL.canParse(server)) {
      const context = quote(config.getCurrentContext());
      throw new QubessecError('no_cluster', `The kubeconfig context ${context} names no API server. Choose another.`);
    }
    this.server = new URL(server);
    this.credentials = new KubeconfigCredentials(config, now);
    this.#secure = this.server.protocol === 'https:';
    this.#proxied = Boolean(proxyUrl);
    const { protocol, hostname, port } = urlToHttpOptions(this.server);
    this.#target = { protocol, hostname, port };
    const pooling = { keepAlive: true, timeout: IDLE_CONNECTION_MS, maxSockets: MAX_CONNECTIONS };
    this.#agent = this.#secure ? new https.Agent(pooling) : new http.Agent(pooling);
  }

  /** Resolves once the response's headers have come. */
  async send(call: ApiRequest): Promise<IncomingMessage> {
    // Like kubectl, send no credentials in the clear.
    const credentials = this.#secure ? await this.credentials.get() : {};
    const options: RequestOptions = {
      ...credentials,
      ...this.#target,
      agent: (this.#proxied && credentials.agent) || this.#agent,
      method: call.method,
      // Some gateways serve a cluster under a path.
      path: this.server.pathname.replace(/\/$/, '') + call.path,
      headers: Object.assign(
        { accept: 'application/json', 'user-agent': `qubessec/${VERSION}` },
        credentials.headers,
        call.headers,
      ),
      signal: call.signal,
    };
    return new Promise((resolve, reject) => {
      const attempt = (): void => {
        let answered = false;
        const request = (this.#secure ? https : http).request(options, (response) => {
          answered = true;
          resolve(response);
        });
        request.on('error', (error: NodeJS.ErrnoException) => {
          // Each such failure uses up one idle connection, so the size of the pool bounds the attempts.
          const wasStale = request.reusedSocket && !answered && (error.code === 'ECONNRESET' || error.code === 'EPIPE');
          if (wasStale && call.repeatable) attempt();
          else reject(error);
        });
        request.end(call.body);
      };
      attempt();
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}
