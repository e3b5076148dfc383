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

/** The same memory, for the parts of node:crypto whose types ask for a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
