// The forms in which a symmetric key is given to an app, in a Secret or in a Pod's file.
import { fromText, toBase64, toBase64Url, toHex, toText } from '../bytes.ts';
import { fingerprintOf } from '../crypto/fingerprint.ts';

export const ENCODINGS = ['raw', 'hex', 'base64', 'jwk'] as const;
export type KeyEncoding = (typeof ENCODINGS)[number];

interface Codec {
  encode(key: Uint8Array): Uint8Array;
  /** Only for what `encode` has written. */
  decode(encoded: Uint8Array): Uint8Array;
}

/** Each function returns a new buffer, for the caller to wipe. */
export const KEY_CODECS: Readonly<Record<KeyEncoding, Codec>> = {
  raw: { encode: (key) => Uint8Array.from(key), decode: (encoded) => Uint8Array.from(encoded) },
  hex: { encode: (key) => fromText(toHex(key)), decode: (encoded) => Buffer.from(toText(encoded), 'hex') },
  base64: { encode: (key) => fromText(toBase64(key)), decode: (encoded) => Buffer.from(toText(encoded), 'base64') },
  jwk: {
    encode: (key) => fromText(JSON.stringify({ kty: 'oct', kid: fingerprintOf(key), k: toBase64Url(key) })),
    decode: (encoded) => Buffer.from((JSON.parse(toText(encoded)) as { k: string }).k, 'base64url'),
  },
};
