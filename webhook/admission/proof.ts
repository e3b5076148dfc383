import { createHmac, createSecretKey } from 'node:crypto';
import canonicalize from 'canonicalize';
import { equalBytes, fromText } from '../../shared/bytes.ts';

/** Lets the validating webhook know that the mutating one ran on the very object that it sees. */
export interface MutationProof {
  /** `claims` is any JSON value. The order of its keys does not matter. */
  sign(claims: unknown): string;
  verify(claims: unknown, proof: string | undefined): boolean;
}

/** The API server gives a request a minute. The rest allows for replicas whose clocks differ. */
const PROOF_LIFE_SECONDS = 180;

function prove(key: Uint8Array, issued: number, claims: unknown): string {
  // Given bare bytes for a key, Node first throws and catches two errors, which cost more than the MAC itself.
  const mac = createHmac('sha256', createSecretKey(key)).update(canonicalize([issued, claims]) ?? '');
  return `${issued}.${mac.digest('base64url')}`;
}

/** `keys` gives the key to sign with, then any others that replicas may be using during a renewal. */
export function createMutationProof(
  keys: () => readonly [Uint8Array, ...Uint8Array[]],
  now: () => Date,
): MutationProof {
  const seconds = (): number => Math.floor(now().getTime() / 1000);
  return {
    sign: (claims) => prove(keys()[0], seconds(), claims),
    verify(claims, proof = '') {
      const issued = Number.parseInt(proof, 10);
      if (!(Math.abs(seconds() - issued) <= PROOF_LIFE_SECONDS)) return false;
      return keys().some((key) => equalBytes(fromText(prove(key, issued, claims)), fromText(proof)));
    },
  };
}
