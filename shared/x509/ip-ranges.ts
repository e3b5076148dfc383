import { BlockList, isIPv4 } from 'node:net';
import { ipAddress } from './names.ts';

/** An address or a CIDR range, as `ADDRESS/BITS` with the address in its shortest form. Undefined if it is neither. */
export function parseIpRange(text: string): string | undefined {
  const [, given = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = ipAddress(given);
  if (!address) return undefined;
  const maxBits = isIPv4(address) ? 32 : 128;
  const length = Number(bits ?? maxBits);
  return length <= maxBits ? `${address}/${length}` : undefined;
}

/** As in X.509, an IPv4 range holds no IPv6 address, not even a mapped one. */
export function isInRange(address: string, range: string): boolean {
  const [base = '', bits] = range.split('/');
  if (bits === undefined || isIPv4(address) !== isIPv4(base)) return false;
  const family = isIPv4(base) ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(base, Number(bits), family);
  return list.check(address, family);
}
