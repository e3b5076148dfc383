import * as noble from '@noble/post-quantum/slh-dsa.js';
import type { NameOf, SignatureAlgorithm } from '../algorithms.ts';
import { entryFor, type SignatureScheme } from './scheme.ts';

const SETS: Record<NameOf<'SLH-DSA'>, typeof noble.slh_dsa_sha2_128s> = {
  'SLH-DSA-SHA2-128s': noble.slh_dsa_sha2_128s,
  'SLH-DSA-SHA2-128f': noble.slh_dsa_sha2_128f,
  'SLH-DSA-SHA2-192s': noble.slh_dsa_sha2_192s,
  'SLH-DSA-SHA2-192f': noble.slh_dsa_sha2_192f,
  'SLH-DSA-SHA2-256s': noble.slh_dsa_sha2_256s,
  'SLH-DSA-SHA2-256f': noble.slh_dsa_sha2_256f,
  'SLH-DSA-SHAKE-128s': noble.slh_dsa_shake_128s,
  'SLH-DSA-SHAKE-128f': noble.slh_dsa_shake_128f,
  'SLH-DSA-SHAKE-192s': noble.slh_dsa_shake_192s,
  'SLH-DSA-SHAKE-192f': noble.slh_dsa_shake_192f,
  'SLH-DSA-SHAKE-256s': noble.slh_dsa_shake_256s,
  'SLH-DSA-SHAKE-256f': noble.slh_dsa_shake_256f,
};

export function slhDsa(algorithm: SignatureAlgorithm): SignatureScheme {
  const dsa = entryFor(SETS, algorithm);
  return {
    generate: () => dsa.keygen().secretKey,
    loadPublic: (raw) => ({
      verify: (message, signature, context) => dsa.verify(signature, message, raw, { context }),
    }),
    loadPrivate: (raw) => ({
      publicKey: dsa.getPublicKey(raw),
      sign: (message, context) => dsa.sign(message, raw, { context }),
    }),
  };
}
