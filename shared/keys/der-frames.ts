import { equalBytes } from '../bytes.ts';
import { concatBytes } from '../crypto/concat.ts';
import { KEY_ALGORITHMS, type KeyAlgorithm } from '../crypto/algorithms.ts';
import { entryFor } from '../crypto/schemes/scheme.ts';
import { EXPANDED_HEADERS, FALCON_HEADERS, PRIVATE_HEADERS, PUBLIC_HEADERS } from './der-headers.ts';

/** A key out of its DER, not yet checked. */
export interface Unframed {
  readonly type: 'public' | 'private';
  readonly algorithm: KeyAlgorithm;
  readonly raw: Uint8Array;
  /** What a private key's file also says of it, which must agree with `raw`. */
  readonly publicKey?: Uint8Array;
  readonly expanded?: Uint8Array;
}

function header(headers: Record<string, string>, algorithm: KeyAlgorithm): Uint8Array {
  return Buffer.from(entryFor(headers, algorithm), 'hex');
}

export function toSpki(algorithm: KeyAlgorithm, raw: Uint8Array): Buffer {
  return concatBytes(header(PUBLIC_HEADERS, algorithm), raw);
}

export function toPkcs8(algorithm: KeyAlgorithm, raw: Uint8Array): Buffer {
  const headers = raw.length === algorithm.expandedKeyLength ? EXPANDED_HEADERS : PRIVATE_HEADERS;
  return concatBytes(header(headers, algorithm), raw);
}

/** The degree of Falcon's polynomials. The public key is a header byte and one of them, at 14 bits a coefficient. */
export function falconDegree({ publicKeyLength }: KeyAlgorithm): number {
  return ((publicKeyLength - 1) * 8) / 14;
}

/** A raw private key is a header byte, then f and g of equal length, then F at a byte a coefficient. */
export function toFalconPkcs8(algorithm: KeyAlgorithm, raw: Uint8Array, publicKey: Uint8Array): Buffer {
  const headers = entryFor(FALCON_HEADERS, algorithm);
  const endOfG = raw.length - falconDegree(algorithm);
  const endOfF = (1 + endOfG) / 2;
  const fields = [
    [headers.f, raw.subarray(1, endOfF)],
    [headers.g, raw.subarray(endOfF, endOfG)],
    [headers.F, raw.subarray(endOfG)],
    [headers.h, publicKey.subarray(1)],
  ] as const;
  return concatBytes(...fields.flatMap(([before, polynomial]) => [Buffer.from(before, 'hex'), polynomial]));
}

/** Recognises the DER that we write for a public key or a generated private one. All else needs the ASN.1 library. */
export function unframe(der: Uint8Array): Unframed | undefined {
  for (const algorithm of KEY_ALGORITHMS) {
    const after = (headers: Record<string, string>, length: number): Uint8Array | undefined => {
      const start = der.length - length;
      if (start * 2 !== entryFor(headers, algorithm).length) return undefined;
      return equalBytes(der.subarray(0, start), header(headers, algorithm)) ? der.subarray(start) : undefined;
    };
    const publicKey = after(PUBLIC_HEADERS, algorithm.publicKeyLength);
    if (publicKey) return { type: 'public', algorithm, raw: publicKey };
    const privateKey = algorithm.family === 'Falcon' ? undefined : after(PRIVATE_HEADERS, algorithm.privateKeyLength);
    if (privateKey) return { type: 'private', algorithm, raw: privateKey };
  }
  return undefined;
}
