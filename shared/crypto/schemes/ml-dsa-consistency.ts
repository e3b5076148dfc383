// Needs noble's internal `_crystals.js`: its public API cannot see a wrong `t0` (with one, 100 of 100 signatures verified).
import { shake128, shake256 } from '@noble/hashes/sha3.js';
import { genCrystals } from '@noble/post-quantum/_crystals.js';
import { PARAMS } from '@noble/post-quantum/ml-dsa.js';
import { equalBytes } from '../../bytes.ts';
import type { SignatureAlgorithm } from '../algorithms.ts';
import { entryFor } from './scheme.ts';

// The names and numbers are those of FIPS 204.
const N = 256;
const Q = 8380417;
const D = 13;
const ring = genCrystals({
  N,
  Q,
  F: 8347681,
  ROOT_OF_UNITY: 1753,
  newPoly: (length: number) => new Int32Array(length),
  isKyber: false,
  brvBits: 8,
});

/** RejNTTPoly: one entry of the matrix A. */
function matrixEntry(rho: Uint8Array, row: number, column: number): number[] {
  const stream = shake128.create().update(rho).update(Uint8Array.of(column, row));
  const entry: number[] = [];
  while (entry.length < N) {
    const candidate = Buffer.from(stream.xof(3)).readUIntLE(0, 3) % 2 ** 23;
    if (candidate < Q) entry.push(candidate);
  }
  return entry;
}

/**
 * Whether `tr` and `t0` in an expanded key follow from its secret vectors, as RFC 9881 asks an importer to check.
 * OpenSSL does this itself, so this runs only on the noble back end.
 */
export function isConsistent(algorithm: SignatureAlgorithm, key: Uint8Array, publicKey: Uint8Array): boolean {
  const { K, L, ETA } = entryFor(PARAMS, { name: String(algorithm.level) });
  let offset = 0;
  const take = (length: number): Uint8Array => key.subarray(offset, (offset += length));
  const takeVector = (length: number, bits: number, top: number): Int32Array[] => {
    const coder = ring.bitsCoder(bits, { encode: (value) => top - value, decode: (value) => top - value });
    return Array.from({ length }, () => coder.decode(take(coder.bytesLen)));
  };

  const [rho, , tr] = [take(32), take(32), take(64)];
  const etaBits = ETA === 2 ? 3 : 4;
  const s1 = takeVector(L, etaBits, ETA).map((s) => ring.NTT.encode(s.map((value) => ring.mod(value))));
  const s2 = takeVector(K, etaBits, ETA);
  const t0 = takeVector(K, D, 2 ** (D - 1));

  const lowBitsAgree = t0.every((low, row) => {
    const sum = new Int32Array(N);
    s1.forEach((s, column) => {
      matrixEntry(rho, row, column).forEach((a, i) => (sum[i] = ((sum[i] ?? 0) + a * (s[i] ?? 0)) % Q));
    });
    const t = ring.NTT.decode(sum).map((value, i) => ring.mod(value + (s2[row]?.[i] ?? 0)));
    return t.every((value, i) => (value - (low[i] ?? 0)) % 2 ** D === 0);
  });
  for (const secret of [...s1, ...s2, ...t0]) secret.fill(0);
  return lowBitsAgree && equalBytes(tr, shake256(publicKey, { dkLen: tr.length }));
}
