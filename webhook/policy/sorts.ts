import type { Algorithm } from '../../shared/crypto/algorithms.ts';

/** What messages call an algorithm of each sort. */
export const SORT_NAMES: Readonly<Record<Algorithm['sort'], string>> = {
  kem: 'KEM',
  signature: 'signature algorithm',
  kdf: 'KDF',
};
