// The part of the sidecar's plan that describes tunnels.

interface TunnelBase {
  /** The annotation's suffix, or `default`. It names the tunnel in logs and metrics. */
  readonly name: string;
  /** The folder of the identity that the tunnel presents. */
  readonly identity: string;
  /** The port that the sidecar listens on. */
  readonly port: number;
  /** The peers that may be at the other end, each `NAMESPACE/ACCOUNT` or `NAMESPACE/*`. */
  readonly allow: readonly string[];
  readonly maxAgeSeconds?: number | undefined;
}

/** Takes TLS on every address of the Pod, and passes it to the app on the loopback. */
export interface AcceptTunnel extends TunnelBase {
  readonly direction: 'accept';
  readonly appPort: number;
}

/** Takes the app's connections on the loopback, and passes them over TLS to a server. */
export interface ConnectTunnel extends TunnelBase {
  readonly direction: 'connect';
  readonly host: string;
  readonly remotePort: number;
}

export type Tunnel = AcceptTunnel | ConnectTunnel;

/** The name of a tunnel whose annotation has no suffix. */
export const DEFAULT_TUNNEL = 'default';

/** `host:port`, with an IPv6 address in brackets. */
export function hostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
