// What a tunnel of either direction keeps while it runs.
import type { Socket } from 'node:net';
import type { Tunnel } from '../../shared/pod/tunnel-plan.ts';
import type { SidecarLog } from '../runtime.ts';
import type { ConnectionLimit } from './connection-limit.ts';
import { Connection, type Traffic } from './connection.ts';
import type { TlsIdentity } from './credentials.ts';
import { FailureLog } from './failure-log.ts';
import { type Failure, OUTCOMES, type Outcome, ownCertificateExpired } from './failures.ts';

export interface Timeouts {
  /** For looking up a name and opening a TCP connection. */
  readonly connectMs: number;
  readonly handshakeMs: number;
  /** How long open connections may take to finish once the sidecar is told to stop. */
  readonly drainMs: number;
  /** How often to check that a side which has closed its half of a connection is still there. */
  readonly halfClosedCheckMs: number;
}

/** The drain ends within a Pod's default grace period of 30 s. */
export const TIMEOUTS: Timeouts = { connectMs: 10_000, handshakeMs: 10_000, drainMs: 20_000, halfClosedCheckMs: 5000 };

/** Keep-alive finds a peer that has vanished with its node, and stops a NAT from forgetting an idle connection. */
export const SOCKET_OPTIONS = {
  allowHalfOpen: true,
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: 30_000,
  // Hold one chunk for a slow reader, not several. The kernel's buffers keep the line busy meanwhile.
  highWaterMark: 1,
};

/** Connections that were opened together are closed over this share of their maximum age, not all at once. */
const AGE_SPREAD = 0.1;

export interface TunnelRuntime {
  /** The Pod's credentials as they are now. */
  readonly identity: () => TlsIdentity;
  readonly limit: ConnectionLimit;
  readonly timeouts: Timeouts;
  readonly now: () => Date;
  readonly log: SidecarLog;
}

export class RunningTunnel<Spec extends Tunnel = Tunnel> {
  readonly spec: Spec;
  readonly runtime: TunnelRuntime;
  readonly traffic: Traffic = { sent: 0, received: 0 };
  /** How many connections have ended in each way. */
  readonly ended = new Map<Outcome, number>(OUTCOMES.map((outcome) => [outcome, 0]));
  open = 0;
  readonly #failures: FailureLog;

  constructor(spec: Spec, runtime: TunnelRuntime) {
    this.spec = spec;
    this.runtime = runtime;
    this.#failures = new FailureLog(`Tunnel ${spec.name} (${spec.direction})`, runtime.log);
  }

  /**
   * Starts a connection with the socket that was just accepted, or gives undefined if there is no room for it.
   * `peer` is for the log. `address` is that of a client that has yet to authenticate.
   */
  admit(socket: Socket, peer: string, address?: string): Connection | undefined {
    const connection: Connection = new Connection((failure) => {
      this.open--;
      this.#record(failure, peer);
      this.runtime.limit.remove(connection);
    }, this.runtime.timeouts.halfClosedCheckMs);
    this.open++;
    connection.own(socket);
    this.runtime.limit.add(connection, address);
    return connection.hasEnded ? undefined : connection;
  }

  /** Replaces the deadline for setting a connection up with the one for its age. */
  limitAge(connection: Connection): void {
    const { maxAgeSeconds } = this.spec;
    const ms = maxAgeSeconds && maxAgeSeconds * 1000 * (1 - AGE_SPREAD * Math.random());
    connection.setDeadline(ms, { outcome: 'max_age' });
  }

  /** A peer refuses an expired certificate without saying so. Gives the real cause in that case, or else `failure`. */
  unlessExpired(failure: Failure): Failure {
    const { notAfter } = this.runtime.identity();
    return notAfter < this.runtime.now() ? ownCertificateExpired(notAfter) : failure;
  }

  #record(failure: Failure | undefined, peer: string): void {
    const outcome = failure?.outcome ?? 'completed';
    this.ended.set(outcome, (this.ended.get(outcome) ?? 0) + 1);
    if (failure?.message) this.#failures.write(outcome, peer, failure.message);
  }
}
