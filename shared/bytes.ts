import { timingSafeEqual } from 'node:crypto';

/** The same memory as a Buffer, without a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex');
}

export function toBase64(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64');
}

export function toBase64Url(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64url');
}

export function toText(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('utf8');
}

/** The UTF-16 encoding that a byte-order mark names, if the bytes start with one. PowerShell's `>` writes such files. */
export function utf16EncodingOf([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined;
}

export function fromText(text: string): Uint8Array {
  return Buffer.from(text, 'utf8');
}

/** Reads hex in either case, folded or not. Undefined when it is not hex: Buffer alone would drop the rest silently. */
export function fromHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/\s+/g, '');
  return digits.length % 2 === 0 && /^[0-9a-f]*$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

/** Reads base64 or base64url, folded or not, padded or not. Undefined when it is neither. */
export function fromBase64(text: string): Uint8Array | undefined {
  const digits = text.replace(/\s+/g, '').replace(/={1,2}$/, '');
  return digits.length % 4 !== 1 && /^[\w+/-]*$/.test(digits) ? Buffer.from(digits, 'base64') : undefined;
}

/** Compares in time that depends only on the lengths. */
export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  return left.length === right.length && timingSafeEqual(left, right);
}

/** Overwrites key material that is no longer needed. Copies that the runtime made are out of reach. */
export function wipe(...buffers: (Uint8Array | undefined)[]): void {
  for (const buffer of buffers) buffer?.fill(0);
}

/** Like Buffer.concat, but never a slice of Node's shared pool, which would carry key material wherever it is cloned. */
export function concatBytes(...parts: Uint8Array[]): Buffer<ArrayBuffer> {
  const joined = Buffer.alloc(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
