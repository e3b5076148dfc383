import type { Algorithm } from '../../shared/crypto/algorithms.ts';

/** What a resource or a Pod's key asks for, as policy rules see it. Each value names the field that set it. */
export interface PolicySubject {
  /** Every algorithm really in use, those behind references included. */
  readonly algorithms?: readonly { field: string; algorithm: Algorithm }[];
  /** The classical algorithms, such as `RSA-4096`, of the CAs above a certificate. */
  readonly classicalIssuers?: readonly { field: string; algorithm: string }[];
  /** The length in bytes of a derived key or a random number. */
  readonly keyLength?: { field: string; bytes: number };
  readonly certificateDays?: { field: string; days: number };
  /** The DNS names that a certificate would vouch for, in ASCII. */
  readonly dnsNames?: readonly { field: string; name: string }[];
  /** References into other namespaces. */
  readonly otherNamespaces?: readonly { field: string; namespace: string }[];
  /** Set when a shared secret or a derived key would be stored in a Secret. */
  readonly storedKey?: { field: string };
}
