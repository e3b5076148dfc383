// Keys have fixed lengths and DER has one encoding for each value, so a key's DER is a constant prefix and the raw key.
// Hand-written so that the sidecar starts without the ASN.1 library, which takes about 120 ms of CPU and 7 MiB to load.
import { concatBytes, equalBytes } from '../bytes.ts';
import { falconDegree, KEY_ALGORITHMS, type KeyAlgorithm } from './algorithms.ts';
import { EXPANDED_PREFIXES, FALCON_PREFIXES, PRIVATE_PREFIXES, PUBLIC_PREFIXES } from './der-prefixes.generated.ts';
import { entryFor } from './schemes/scheme.ts';

/** The raw key that a DER structure holds. It has not been validated yet. */
export interface UncheckedKey {
  readonly type: 'public' | 'private';
  readonly algorithm: KeyAlgorithm;
  readonly raw: Uint8Array;
  /** Some private key files also hold these two, which must then agree with `raw`. */
  readonly publicKey?: Uint8Array;
  readonly expanded?: Uint8Array;
}

function prefixOf(prefixes: Record<string, string>, algorithm: KeyAlgorithm): Uint8Array {
  return Buffer.from(entryFor(prefixes, algorithm), 'hex');
}

export function toSpki(algorithm: KeyAlgorithm, raw: Uint8Array): Buffer {
  return concatBytes(prefixOf(PUBLIC_PREFIXES, algorithm), raw);
}

export function toPkcs8(algorithm: KeyAlgorithm, raw: Uint8Array): Buffer {
  const prefixes = raw.length === algorithm.expandedKeyLength ? EXPANDED_PREFIXES : PRIVATE_PREFIXES;
  return concatBytes(prefixOf(prefixes, algorithm), raw);
}

/** A raw private key is a header byte, then f and g of equal length, then F at a byte a coefficient. */
export function toFalconPkcs8(algorithm: KeyAlgorithm, raw: Uint8Array, publicKey: Uint8Array): Buffer {
  const prefixes = entryFor(FALCON_PREFIXES, algorithm);
  const endOfG = raw.length - falconDegree(algorithm);
  const endOfF = (1 + endOfG) / 2;
  const fields = [
    [prefixes.f, raw.subarray(1, endOfF)],
    [prefixes.g, raw.subarray(endOfF, endOfG)],
    [prefixes.F, raw.subarray(endOfG)],
    [prefixes.h, publicKey.subarray(1)],
  ] as const;
  return concatBytes(...fields.flatMap(([before, polynomial]) => [Buffer.from(before, 'hex'), polynomial]));
}

/** Recognises the DER that we write for a public key or a generated private one. All else needs the ASN.1 library. */
export function matchPrefix(der: Uint8Array): UncheckedKey | undefined {
  for (const algorithm of KEY_ALGORITHMS) {
    const after = (prefixes: Record<string, string>, length: number): Uint8Array | undefined => {
      const start = der.length - length;
      if (start * 2 !== entryFor(prefixes, algorithm).length) return undefined;
      return equalBytes(der.subarray(0, start), prefixOf(prefixes, algorithm)) ? der.subarray(start) : undefined;
    };
    const publicKey = after(PUBLIC_PREFIXES, algorithm.publicKeyLength);
    if (publicKey) return { type: 'public', algorithm, raw: publicKey };
    const privateKey = algorithm.family === 'Falcon' ? undefined : after(PRIVATE_PREFIXES, algorithm.privateKeyLength);
    if (privateKey) return { type: 'private', algorithm, raw: privateKey };
  }
  return undefined;
}
