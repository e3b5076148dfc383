import { GeneralName } from '@peculiar/asn1-x509';
import { ipAddress } from './names.ts';
import { serialize } from './structure.ts';

/** The tag and the length of a GeneralName that holds an address. */
const HEADER_BYTES = 2;

/** An address or a CIDR range, as `ADDRESS/BITS` with the address in its shortest form. Undefined if it is neither. */
export function parseIpRange(text: string): string | undefined {
  const [, given = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = ipAddress(given);
  if (!address) return undefined;
  const maxBits = address.includes(':') ? 128 : 32;
  const length = Number(bits ?? maxBits);
  return length <= maxBits ? `${address}/${length}` : undefined;
}

/** As a certificate holds it: the address, and for a range its mask after it. */
function bytesOf(iPAddress: string): Uint8Array {
  return serialize(new GeneralName({ iPAddress })).subarray(HEADER_BYTES);
}

/** As in X.509, an IPv4 range holds no IPv6 address, not even a mapped one. */
export function isInRange(address: string, range: string): boolean {
  const [bytes, network] = [bytesOf(address), bytesOf(range)];
  if (network.length !== bytes.length * 2) return false;
  return bytes.every((byte, index) => ((byte ^ (network[index] ?? 0)) & (network[bytes.length + index] ?? 0)) === 0);
}
