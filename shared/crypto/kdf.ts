import { hkdfSync } from 'node:crypto';
import { QubessecError } from '../errors.ts';
import { requireTestedHkdf } from './selftest/hashes.ts';
import type { KdfAlgorithm } from './algorithms.ts';

/** Node's limit. */
export const MAX_INFO_LENGTH = 1024;

export interface HkdfOptions {
  readonly length: number;
  readonly salt?: Uint8Array;
  readonly info?: Uint8Array;
}

const EMPTY = new Uint8Array();

/** HKDF (RFC 5869). */
export function deriveKey(algorithm: KdfAlgorithm, secret: Uint8Array, options: HkdfOptions): Uint8Array {
  const { length, salt = EMPTY, info = EMPTY } = options;
  if (!Number.isInteger(length) || length < 1 || length > algorithm.maxLength) {
    const problem = `${algorithm.name} cannot make a key of ${length} bytes. Ask for 1 to ${algorithm.maxLength}.`;
    throw new QubessecError('invalid_length', problem);
  }
  if (info.length > MAX_INFO_LENGTH) {
    const problem = `The info has ${info.length} bytes. Shorten it to ${MAX_INFO_LENGTH} or fewer.`;
    throw new QubessecError('invalid_length', problem);
  }
  requireTestedHkdf(algorithm);
  return new Uint8Array(hkdfSync(algorithm.hash, secret, salt, info, length));
}
