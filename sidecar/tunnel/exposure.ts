// Warns of an app that can be reached around its tunnel.
import { readFile } from 'node:fs/promises';
import { endianness } from 'node:os';
import type { AcceptTunnel } from '../../shared/pod/tunnel-plan.ts';
import { Backoff } from '../../shared/retry.ts';
import type { SidecarLog } from '../runtime.ts';

/** The Pod's containers share these tables, as they share the network. */
const SOCKET_TABLES = ['/proc/net/tcp', '/proc/net/tcp6'];
const LISTENER = /^ *\d+: ([\dA-F]+):([\dA-F]{4}) \S+ 0A /gm;
/** In hex: 127.0.0.0/8, the same within IPv6, and ::1. */
const LOOPBACK = /^((0{20}ffff)?7f.{6}|0{31}1)$/;

/** The ports in one of the kernel's tables that something listens on, on any address but the loopback. */
export function exposedPorts(table: string): number[] {
  return [...table.matchAll(LISTENER)].flatMap(([, words = '', port = '']) => {
    // The kernel prints an address as 32-bit words in the CPU's byte order.
    const address = Buffer.from(words, 'hex');
    if (endianness() === 'LE') address.swap32();
    return LOOPBACK.test(address.toString('hex')) ? [] : [Number.parseInt(port, 16)];
  });
}

/** The app starts after the sidecar, and may listen late. So this looks again and again, less and less often. */
export function watchExposure(tunnels: readonly AcceptTunnel[], log: SidecarLog, signal: AbortSignal): void {
  const backoff = new Backoff({ initialMs: 1000, maxMs: 300_000 });

  async function check(unreported: readonly AcceptTunnel[]): Promise<void> {
    // There is no tcp6 without IPv6.
    const tables = await Promise.all(SOCKET_TABLES.map((path) => readFile(path, 'latin1').catch(() => '')));
    const exposed = tables.flatMap(exposedPorts);
    for (const { name, appPort } of unreported.filter(({ appPort }) => exposed.includes(appPort))) {
      log.warn(
        `Tunnel ${name} (accept): the app listens on port ${appPort} beyond the loopback, so other Pods can reach it without the tunnel. Make it listen on 127.0.0.1, or close the port with a NetworkPolicy.`,
      );
    }
    checkLater(unreported.filter(({ appPort }) => !exposed.includes(appPort)));
  }

  function checkLater(unreported: readonly AcceptTunnel[]): void {
    if (unreported.length > 0 && !signal.aborted) setTimeout(() => void check(unreported), backoff.next()).unref();
  }

  checkLater(tunnels);
}
