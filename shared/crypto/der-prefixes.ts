import { concatBytes, equalBytes } from '../bytes.ts';
import { KEY_ALGORITHMS, type KeyAlgorithm } from './algorithms.ts';
import { entryFor } from './schemes/scheme.ts';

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

// DER has one encoding for each value, and these keys have fixed lengths, so all that precedes a key is a constant.
// With the constants a program writes keys, and reads its own, without loading an ASN.1 library. A test rebuilds each
// with that library.

/** SubjectPublicKeyInfo up to the raw key. */
export const PUBLIC_HEADERS = {
  'ML-KEM-512': '30820332300b06096086480165030404010382032100',
  'ML-KEM-768': '308204b2300b0609608648016503040402038204a100',
  'ML-KEM-1024': '30820632300b06096086480165030404030382062100',
  'X-Wing': '308204d4300d060b2b0601040183e62d81c87a038204c100',
  'MLKEM768-P256': '308204f2300a06082b0601050507063b038204e200',
  'MLKEM1024-P384': '30820692300a06082b0601050507063f0382068200',
  'ML-DSA-44': '30820532300b06096086480165030403110382052100',
  'ML-DSA-65': '308207b2300b0609608648016503040312038207a100',
  'ML-DSA-87': '30820a32300b060960864801650304031303820a2100',
  'SLH-DSA-SHA2-128s': '3030300b0609608648016503040314032100',
  'SLH-DSA-SHA2-128f': '3030300b0609608648016503040315032100',
  'SLH-DSA-SHA2-192s': '3040300b0609608648016503040316033100',
  'SLH-DSA-SHA2-192f': '3040300b0609608648016503040317033100',
  'SLH-DSA-SHA2-256s': '3050300b0609608648016503040318034100',
  'SLH-DSA-SHA2-256f': '3050300b0609608648016503040319034100',
  'SLH-DSA-SHAKE-128s': '3030300b060960864801650304031a032100',
  'SLH-DSA-SHAKE-128f': '3030300b060960864801650304031b032100',
  'SLH-DSA-SHAKE-192s': '3040300b060960864801650304031c033100',
  'SLH-DSA-SHAKE-192f': '3040300b060960864801650304031d033100',
  'SLH-DSA-SHAKE-256s': '3050300b060960864801650304031e034100',
  'SLH-DSA-SHAKE-256f': '3050300b060960864801650304031f034100',
  Falcon512: '3082038f300706052bce0f030b0382038200',
  Falcon1024: '3082070f300706052bce0f030e0382070200',
  'MLDSA44-Ed25519': '30820551300a06082b060105050706270382054100',
  'MLDSA65-Ed25519': '308207d1300a06082b06010505070630038207c100',
  'MLDSA65-ECDSA-P256': '308207f2300a06082b0601050507062d038207e200',
  'MLDSA87-ECDSA-P384': '30820a92300a06082b0601050507063103820a8200',
  'MLDSA87-Ed448': '30820a6a300a06082b0601050507063303820a5a00',
};

/** PKCS#8 up to the raw key. */
export const PRIVATE_HEADERS = {
  'ML-KEM-512': '3054020100300b060960864801650304040104428040',
  'ML-KEM-768': '3054020100300b060960864801650304040204428040',
  'ML-KEM-1024': '3054020100300b060960864801650304040304428040',
  'X-Wing': '3034020100300d060b2b0601040183e62d81c87a0420',
  'MLKEM768-P256': '308184020100300a06082b0601050507063b0473',
  'MLKEM1024-P384': '308192020100300a06082b0601050507063f048180',
  'ML-DSA-44': '3034020100300b060960864801650304031104228020',
  'ML-DSA-65': '3034020100300b060960864801650304031204228020',
  'ML-DSA-87': '3034020100300b060960864801650304031304228020',
  'SLH-DSA-SHA2-128s': '3052020100300b06096086480165030403140440',
  'SLH-DSA-SHA2-128f': '3052020100300b06096086480165030403150440',
  'SLH-DSA-SHA2-192s': '3072020100300b06096086480165030403160460',
  'SLH-DSA-SHA2-192f': '3072020100300b06096086480165030403170460',
  'SLH-DSA-SHA2-256s': '308193020100300b0609608648016503040318048180',
  'SLH-DSA-SHA2-256f': '308193020100300b0609608648016503040319048180',
  'SLH-DSA-SHAKE-128s': '3052020100300b060960864801650304031a0440',
  'SLH-DSA-SHAKE-128f': '3052020100300b060960864801650304031b0440',
  'SLH-DSA-SHAKE-192s': '3072020100300b060960864801650304031c0460',
  'SLH-DSA-SHAKE-192f': '3072020100300b060960864801650304031d0460',
  'SLH-DSA-SHAKE-256s': '308193020100300b060960864801650304031e048180',
  'SLH-DSA-SHAKE-256f': '308193020100300b060960864801650304031f048180',
  'MLDSA44-Ed25519': '3051020100300a06082b060105050706270440',
  'MLDSA65-Ed25519': '3051020100300a06082b060105050706300440',
  'MLDSA65-ECDSA-P256': '3064020100300a06082b0601050507062d0453',
  'MLDSA87-ECDSA-P384': '3071020100300a06082b060105050706310460',
  'MLDSA87-Ed448': '306a020100300a06082b060105050706330459',
};

/** PKCS#8 up to an expanded key. */
export const EXPANDED_HEADERS = {
  'ML-KEM-512': '30820678020100300b06096086480165030404010482066404820660',
  'ML-KEM-768': '30820978020100300b06096086480165030404020482096404820960',
  'ML-KEM-1024': '30820c78020100300b060960864801650304040304820c6404820c60',
  'ML-DSA-44': '30820a18020100300b060960864801650304031104820a0404820a00',
  'ML-DSA-65': '30820fd8020100300b060960864801650304031204820fc404820fc0',
  'ML-DSA-87': '30821338020100300b06096086480165030403130482132404821320',
};

/** What precedes each polynomial of a Falcon key in PKCS#8, in Bouncy Castle's layout. */
export const FALCON_HEADERS = {
  Falcon512: {
    f: '308208ab020100300706052bce0f030b0482089b3082089702010004820180',
    g: '04820180',
    F: '04820200',
    h: '3082038404820380',
  },
  Falcon1024: {
    f: '3082102b020100300706052bce0f030e0482101b3082101702010004820280',
    g: '04820280',
    F: '04820400',
    h: '3082070404820700',
  },
};
