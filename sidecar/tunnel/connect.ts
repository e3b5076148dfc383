// The client's end: connects to the server and checks it, and only then reads from the app.
import { type Socket, connect, isIP } from 'node:net';
import { connect as startTls } from 'node:tls';
import { type ConnectTunnel, hostPort } from '../../shared/pod/tunnel-plan.ts';
import type { Connection } from './connection.ts';
import { RESET_BY_SERVER, codeOf, handshakeFailure, handshakeTimeout, serverUnreachable } from './failures.ts';
import { checkPeer } from './peer.ts';
import { type RunningTunnel, SOCKET_OPTIONS } from './tunnel.ts';

/** How long to try one of a name's addresses before the next. It leaves time for a lost SYN to be sent again. */
const ATTEMPT_MS = 2500;

function handshake(tunnel: RunningTunnel<ConnectTunnel>, connection: Connection, app: Socket, tcp: Socket): void {
  const { spec, runtime } = tunnel;
  const identity = runtime.identity();
  const { handshakeMs } = runtime.timeouts;
  connection.setDeadline(handshakeMs, handshakeTimeout(handshakeMs));
  const server = startTls({
    ...SOCKET_OPTIONS,
    socket: tcp,
    secureContext: identity.context,
    // RFC 6066 allows no address and no final dot here.
    servername: isIP(spec.host) ? undefined : spec.host.replace(/\.$/, ''),
    // checkPeer refuses a certificate that did not verify, and goes by the server's identity, not by its host name.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  const onError = (error: Error): void => connection.fail(handshakeFailure(error));
  connection.own(tcp, server.on('error', onError));

  server.once('secureConnect', () => {
    const verifyError = server.authorized ? undefined : String(server.authorizationError);
    const refusal = checkPeer(() => server.getPeerCertificate(true), verifyError, spec, identity);
    if (refusal) connection.fail(refusal);
    if (connection.hasEnded) return;
    server.off('error', onError);
    tunnel.limitAge(connection);
    connection.relay(app, server, tunnel.traffic, () =>
      connection.hasAnswer ? { outcome: 'reset' } : tunnel.unlessExpired(RESET_BY_SERVER),
    );
  });
}

/** Gives a function that serves a TCP connection of the app's. */
export function createConnector(tunnel: RunningTunnel<ConnectTunnel>): (app: Socket) => void {
  const { host, remotePort } = tunnel.spec;
  const peer = `to ${hostPort(host, remotePort)}`;

  return (app) => {
    const connection = tunnel.admit(app, peer);
    if (!connection) return;
    connection.setDeadline(tunnel.runtime.timeouts.connectMs, serverUnreachable('ETIMEDOUT'));
    const onError = (error: Error): void => connection.fail(serverUnreachable(codeOf(error)));
    // Node keeps no cache of names, so a Service or a Pod that has moved is found at the next connection.
    const tcp = connect({ ...SOCKET_OPTIONS, host, port: remotePort, autoSelectFamilyAttemptTimeout: ATTEMPT_MS });
    connection.own(tcp.on('error', onError));
    tcp.once('connect', () => handshake(tunnel, connection, app, tcp));
  };
}
