import { fromBase64, fromHex, toBase64, toHex, utf16EncodingOf } from '../../shared/bytes.ts';

export const ENCODINGS = ['raw', 'hex', 'base64'] as const;
export type ByteEncoding = (typeof ENCODINGS)[number];

/** Keys and the like are ASCII, so where the zero bytes fall tells the order of UTF-16 even without a mark. */
function textEncodingOf(bytes: Uint8Array): string {
  const marked = utf16EncodingOf(bytes);
  if (marked) return marked;
  if (bytes[0] === 0) return 'utf-16be';
  return bytes[1] === 0 ? 'utf-16le' : 'utf-8';
}

/** A file as an editor or PowerShell saved it, as plain text. Binary input gives text that matches no format. */
export function textOf(bytes: Uint8Array): string {
  return new TextDecoder(textEncodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
}

export function decode(bytes: Uint8Array, encoding: ByteEncoding): Uint8Array | undefined {
  if (encoding === 'raw') return bytes;
  return encoding === 'hex' ? fromHex(textOf(bytes)) : fromBase64(textOf(bytes));
}

/**
 * Reads hundreds of random bytes, such as a ciphertext or a signature, that may be raw, hex or base64. At that length
 * raw bytes never spell base64, and base64 never spells hex.
 */
export function decodeAny(bytes: Uint8Array): Uint8Array {
  return decode(bytes, 'hex') ?? decode(bytes, 'base64') ?? bytes;
}

export function encodeAsText(bytes: Uint8Array, encoding: ByteEncoding): string {
  return encoding === 'base64' ? toBase64(bytes) : toHex(bytes);
}
