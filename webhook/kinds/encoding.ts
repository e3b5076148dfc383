/* The `encoding` of derived keys and random numbers. */
import { z } from 'zod';
import { wipe } from '../../shared/bytes.ts';
import { ENCODINGS, KEY_CODECS, type KeyEncoding } from '../../shared/formats/key-encoding.ts';

/** `raw` counts as absent, so that stating it changes no input. */
export const encodingField = z
  .enum(ENCODINGS)
  .transform((encoding) => (encoding === 'raw' ? undefined : encoding))
  .optional()
  .describe('The form of the bytes in the Secret. An environment variable needs hex or base64. Default: raw.');

/** Encodes the bytes, and wipes them. */
export function encodeAndWipe(bytes: Uint8Array, encoding: KeyEncoding = 'raw'): Uint8Array {
  const encoded = KEY_CODECS[encoding].encode(bytes);
  wipe(bytes);
  return encoded;
}

/** Lends the raw bytes to `use`. A fingerprint is taken of them, so that it is the same in every encoding. */
export function withDecoded<Value>(
  encoded: Uint8Array,
  encoding: KeyEncoding | undefined,
  use: (bytes: Uint8Array) => Value,
): Value {
  const bytes = KEY_CODECS[encoding ?? 'raw'].decode(encoded);
  try {
    return use(bytes);
  } finally {
    wipe(bytes);
  }
}
