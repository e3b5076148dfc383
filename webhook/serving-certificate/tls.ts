import type { Server } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { equalBytes } from '../../shared/bytes.ts';
import type { ServingCertificate } from './credentials.ts';

/**
 * In OpenSSL's syntax the slash separates two tiers, so a client that supports the hybrid group gets it even if its
 * first key share was for another. The second tier is for API servers before Kubernetes 1.33, and FIPS builds.
 */
const GROUPS = 'X25519MLKEM768/X25519:P-256:P-384';

export interface ClientAuth {
  readonly readCA: () => Promise<Uint8Array>;
  /** Common names or DNS names. Empty accepts every certificate of the CA. */
  readonly names: readonly string[];
  readonly onUnknownClient: () => void;
}

function hasName(socket: TLSSocket, names: readonly string[]): boolean {
  const certificate = socket.getPeerX509Certificate();
  if (!certificate) return false;
  const subject = certificate.subject.split('\n');
  return names.some((name) => subject.includes(`CN=${name}`) || certificate.checkHost(name, { wildcards: false }));
}

/** The admission server's TLS settings, reloaded without a restart. Open connections are not affected. */
export class ServingTls {
  readonly #clients: ClientAuth | undefined;
  #server: Server | undefined;
  #serving: ServingCertificate | undefined;
  #clientCA: Uint8Array | undefined;

  constructor(clients?: ClientAuth) {
    this.#clients = clients;
  }

  /** The options that Node accepts only when the server is created. */
  get serverOptions(): { requestCert: boolean; rejectUnauthorized: boolean } {
    return { requestCert: this.#clients !== undefined, rejectUnauthorized: true };
  }

  attach(server: Server): void {
    this.#server = server;
    const clients = this.#clients;
    if (!clients?.names.length) return;
    server.prependListener('secureConnection', (socket: TLSSocket) => {
      if (hasName(socket, clients.names)) return;
      clients.onUnknownClient();
      socket.destroy();
    });
  }

  present(serving: ServingCertificate): void {
    this.#serving = serving;
    this.#apply();
  }

  async reloadClientCA(): Promise<void> {
    const ca = await this.#clients?.readCA();
    if (!ca || (this.#clientCA && equalBytes(ca, this.#clientCA))) return;
    this.#clientCA = ca;
    this.#apply();
  }

  #apply(): void {
    if (!this.#serving) return;
    this.#server?.setSecureContext({
      cert: Buffer.from(this.#serving.certificate),
      key: Buffer.from(this.#serving.key),
      // Never undefined, which would mean every public CA.
      ca: this.#clientCA ? [Buffer.from(this.#clientCA)] : [],
      minVersion: 'TLSv1.3',
      ecdhCurve: GROUPS,
    });
  }
}
