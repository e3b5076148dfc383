// The server's end: takes TLS, checks the client, and only then connects to the app.
import { type Socket, connect } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { AcceptTunnel } from '../../shared/pod/tunnel-plan.ts';
import type { Connection } from './connection.ts';
import { type Failure, appUnreachable, codeOf, handshakeFailure, handshakeTimeout } from './failures.ts';
import { checkPeer } from './peer.ts';
import { type RunningTunnel, SOCKET_OPTIONS } from './tunnel.ts';

const RESET: Failure = { outcome: 'reset' };

/** Node's way to learn whether the client's certificate verified, on a socket that no `tls.Server` made. */
type ServerSocket = TLSSocket & { readonly ssl: { verifyError(): Error | null } };

function connectToApp(tunnel: RunningTunnel<AcceptTunnel>, connection: Connection, client: TLSSocket): void {
  const { appPort } = tunnel.spec;
  connection.setDeadline(tunnel.runtime.timeouts.connectMs, appUnreachable(appPort, 'ETIMEDOUT'));

  function dial(host: string, onError: (error: Error) => void): void {
    const app = connect({ ...SOCKET_OPTIONS, host, port: appPort }, () => {
      app.off('error', onError);
      tunnel.limitAge(connection);
      connection.relay(app, client, tunnel.traffic, () => RESET);
    });
    connection.own(app.on('error', onError));
  }

  // An app that is told to listen on "localhost" may have picked either address.
  dial('127.0.0.1', (error) => {
    if (!connection.hasEnded) dial('::1', () => connection.fail(appUnreachable(appPort, codeOf(error))));
  });
}

/** It does without `tls.Server`, which in Node 24.21 drops the client's chain before it can be checked, and leaks it. */
function handshake(tunnel: RunningTunnel<AcceptTunnel>, connection: Connection, tcp: Socket): void {
  const { spec, runtime } = tunnel;
  const identity = runtime.identity();
  const { handshakeMs } = runtime.timeouts;
  connection.setDeadline(handshakeMs, handshakeTimeout(handshakeMs));
  const client = new TLSSocket(tcp, {
    ...SOCKET_OPTIONS,
    isServer: true,
    secureContext: identity.context,
    requestCert: true,
    // checkPeer refuses a certificate that did not verify, and says why.
    rejectUnauthorized: false,
  }) as ServerSocket;
  connection.own(tcp, client);

  function onBreak(error?: Error): void {
    // A TCP probe or a load balancer's health check connects and sends nothing.
    connection.fail(tcp.bytesRead === 0 ? { outcome: 'no_handshake' } : tunnel.unlessExpired(handshakeFailure(error)));
  }
  client.on('error', onBreak).on('end', onBreak);

  client.once('secure', () => {
    client.off('error', onBreak).off('end', onBreak);
    // Such a socket reports a record that was tampered with only as `_tlsError`.
    for (const event of ['error', '_tlsError']) client.on(event, () => connection.fail(RESET));
    const error = client.ssl.verifyError();
    const refusal = checkPeer(() => client.getPeerCertificate(true), error ? codeOf(error) : undefined, spec, identity);
    if (refusal) connection.fail(refusal);
    if (connection.hasEnded) return;
    runtime.limit.authenticate(connection);
    connectToApp(tunnel, connection, client);
  });
}

/** Gives a function that serves a client's TCP connection. */
export function createAcceptor(tunnel: RunningTunnel<AcceptTunnel>): (tcp: Socket) => void {
  return (tcp) => {
    const address = tcp.remoteAddress?.replace(/^::ffff:/, '') ?? 'an unknown address';
    const connection = tunnel.admit(tcp, `from ${address}`, address);
    if (connection) handshake(tunnel, connection, tcp);
  };
}
