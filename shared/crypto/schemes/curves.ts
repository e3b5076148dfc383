import { createPrivateKey, createPublicKey, randomBytes, type KeyObject } from 'node:crypto';
import { asBuffer, concatBytes, equalBytes, toBase64Url, wipe } from '../../bytes.ts';
import type { CurveName } from '../algorithms.ts';

/** The classical half of a hybrid. Every supported Node has these in OpenSSL, so both back ends share them. */
export interface Curve {
  /** How many random bytes make a key (`Nseed` in the CFRG's hybrid KEMs). */
  readonly seedLength: number;
  /** The digest that ECDSA signs. EdDSA takes the message itself. */
  readonly hash: string | null;
  /** The private key in the form that a hybrid key holds it: raw, or an ECPrivateKey without its public key. */
  fromSeed(seed: Uint8Array): Uint8Array;
  importPrivate(raw: Uint8Array): KeyObject;
  importPublic(raw: Uint8Array): KeyObject;
}

const UNCOMPRESSED_POINT = 0x04;

function hex(digits: string): Buffer {
  return Buffer.from(digits, 'hex');
}

/** A curve of RFC 8410. `header` is the DER that precedes the key in PKCS#8. */
function octetCurve(crv: CurveName, length: number, header: string): Curve {
  return {
    seedLength: length,
    hash: null,
    fromSeed: (seed) => Uint8Array.from(seed),
    importPrivate(raw) {
      const key = concatBytes(hex(header), raw);
      try {
        return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
      } finally {
        wipe(key);
      }
    },
    importPublic: (raw) => createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv, x: toBase64Url(raw) } }),
  };
}

interface PrimeCurve {
  readonly order: string;
  readonly seedLength: number;
  readonly hash: string;
  /** The DER before and after the scalar in an ECPrivateKey. */
  readonly frame: readonly [string, string];
}

function primeCurve(crv: CurveName, { order, seedLength, hash, frame }: PrimeCurve): Curve {
  const length = order.length / 2;
  const [before, after] = [hex(frame[0]), hex(frame[1])];
  const isScalar = (bytes: Uint8Array): boolean => hex(order).compare(bytes) > 0 && bytes.some((byte) => byte !== 0);
  return {
    seedLength,
    hash,
    fromSeed(seed) {
      for (let start = 0; start + length <= seed.length; start += length) {
        const candidate = seed.subarray(start, start + length);
        if (isScalar(candidate)) return concatBytes(before, candidate, after);
      }
      throw new Error(`The seed holds no ${crv} scalar.`);
    },
    importPrivate(raw) {
      const isFramed =
        equalBytes(raw.subarray(0, before.length), before) && equalBytes(raw.subarray(-after.length), after);
      if (!isFramed || !isScalar(raw.subarray(before.length, -after.length))) throw new Error(`Not a ${crv} key.`);
      return createPrivateKey({
        key: asBuffer(raw),
        format: 'der',
        type: 'sec1',
      });
    },
    importPublic(raw) {
      if (raw[0] !== UNCOMPRESSED_POINT) throw new Error('The point is not in uncompressed form.');
      const [x, y] = [toBase64Url(raw.subarray(1, 1 + length)), toBase64Url(raw.subarray(1 + length))];
      return createPublicKey({ format: 'jwk', key: { kty: 'EC', crv, x, y } });
    },
  };
}

/** The DER around each key is spelled out because the ASN.1 library would add about 120 ms to the sidecar's start. */
export const CURVES: Record<CurveName, Curve> = {
  X25519: octetCurve('X25519', 32, '302e020100300506032b656e04220420'),
  Ed25519: octetCurve('Ed25519', 32, '302e020100300506032b657004220420'),
  Ed448: octetCurve('Ed448', 57, '3047020100300506032b6571043b0439'),
  'P-256': primeCurve('P-256', {
    order: 'ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551',
    seedLength: 128,
    hash: 'sha256',
    frame: ['30310201010420', 'a00a06082a8648ce3d030107'],
  }),
  'P-384': primeCurve('P-384', {
    order: 'ffffffffffffffffffffffffffffffffffffffffffffffffc7634d81f4372ddf581a0db248b0a77aecec196accc52973',
    seedLength: 48,
    hash: 'sha384',
    frame: ['303e0201010430', 'a00706052b81040022'],
  }),
};

export function generateCurveKey(curve: Curve): Uint8Array {
  const seed = randomBytes(curve.seedLength);
  const key = curve.fromSeed(seed);
  wipe(seed);
  return key;
}

export function curvePublicKey(privateKey: KeyObject): Uint8Array {
  const { x = '', y } = createPublicKey(privateKey).export({ format: 'jwk' });
  const first = Buffer.from(x, 'base64url');
  return y === undefined ? first : concatBytes(Uint8Array.of(UNCOMPRESSED_POINT), first, Buffer.from(y, 'base64url'));
}

/** Joins the halves of a composite private key, and leaves no other copy of them. */
export function joinPrivateKeys(lattice: Uint8Array, classical: Uint8Array): Uint8Array {
  const joined = concatBytes(lattice, classical);
  wipe(lattice, classical);
  return joined;
}
