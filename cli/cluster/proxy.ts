/* HTTPS_PROXY and NO_PROXY, by the rules of Go's net/http, which kubectl follows. */
import { BlockList, isIP } from 'node:net';
import type { Io } from '../io/io.ts';

function isInRange(host: string, range: string): boolean {
  const [address = '', bits] = range.split('/');
  if (isIP(host) === 0 || isIP(host) !== isIP(address)) return false;
  const [family, size] = isIP(host) === 6 ? (['ipv6', 128] as const) : (['ipv4', 32] as const);
  const prefix = Number(bits ?? size);
  if (!Number.isInteger(prefix) || prefix < 0 || prefix > size) return false;
  const list = new BlockList();
  list.addSubnet(address, prefix, family);
  return list.check(host, family);
}

/** An entry is `*`, an address range, or an address or a domain with an optional port. */
function isExcluded(host: string, port: string, entry: string): boolean {
  if (entry === '*' || isInRange(host, entry)) return true;
  const [, name = '', onlyPort = port] = /^\[?(.+?)\]?(?::(\d+))?$/.exec(entry) ?? [];
  if (name === '' || onlyPort !== port) return false;
  if (isIP(host)) return isInRange(host, name);
  const domain = name.replace(/^\*\./, '.');
  return host === domain || host.endsWith(domain.startsWith('.') ? domain : `.${domain}`);
}

/** The proxy that the environment names for an API server, if any. The loopback never has one. */
export function proxyFor(server: string, env: Io['env']): string | undefined {
  if (!URL.canParse(server)) return undefined;
  const { protocol, hostname, port } = new URL(server);
  const variable = (name: string): string | undefined => [env[name], env[name.toLowerCase()]].find(Boolean);
  const proxy = protocol === 'https:' ? variable('HTTPS_PROXY') : undefined;
  const host = hostname.replace(/^\[|\]$/g, '');
  const excluded = ['127.0.0.0/8', '::1', ...(variable('NO_PROXY') ?? '').toLowerCase().split(',')];
  if (!proxy || host === 'localhost' || excluded.some((entry) => isExcluded(host, port || '443', entry.trim())))
    return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
