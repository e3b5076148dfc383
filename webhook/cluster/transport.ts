import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { urlToHttpOptions } from 'node:url';
import type { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import { VERSION } from '../../shared/version.ts';
import { Credentials } from './credentials.ts';

/** The API server closes a connection that has been idle for 90 seconds. Closing first avoids a race with it. */
const IDLE_CONNECTION_MS = 60_000;
const MOST_CONNECTIONS = 256;

export interface Call {
  readonly method: string;
  readonly path: string;
  readonly body?: string | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** Whether the call may be sent again when it is unknown if the API server acted on it. */
  readonly repeatable: boolean;
  readonly signal: AbortSignal;
}

/** Carries calls to the API server over connections that are kept open, which the library's own agents are not. */
export class Transport {
  readonly server: URL;
  readonly credentials: Credentials;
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
    this.credentials = new Credentials(config, now);
    this.#secure = this.server.protocol === 'https:';
    this.#proxied = Boolean(proxyUrl);
    const { protocol, hostname, port } = urlToHttpOptions(this.server);
    this.#target = { protocol, hostname, port };
    const pooling = { keepAlive: true, timeout: IDLE_CONNECTION_MS, maxSockets: MOST_CONNECTIONS };
    this.#agent = this.#secure ? new https.Agent(pooling) : new http.Agent(pooling);
  }

  /** Resolves once the response's headers have come. */
  async send(call: Call): Promise<IncomingMessage> {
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
