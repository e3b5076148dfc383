import type { KeyObject } from 'node:crypto';
import type { KemAlgorithm, SignatureAlgorithm } from '../algorithms.ts';

export interface Encapsulation {
  readonly ciphertext: Uint8Array;
  readonly sharedSecret: Uint8Array;
}

export interface Encapsulator {
  encapsulate(): Encapsulation;
}

export interface Verifier {
  /** For libraries that call Node's cryptography themselves. Absent unless OpenSSL holds the whole key. */
  readonly keyObject?: KeyObject;
  verify(message: Uint8Array, signature: Uint8Array, context: Uint8Array): boolean;
}

export interface LoadedPrivateKey {
  readonly publicKey: Uint8Array;
  /** Overwrites the copies of the key that loading made. Absent when only OpenSSL holds one. */
  readonly wipe?: () => void;
}

export interface Decapsulator extends LoadedPrivateKey {
  decapsulate(ciphertext: Uint8Array): Uint8Array;
}

export interface Signer extends LoadedPrivateKey {
  /** As in `Verifier`. */
  readonly keyObject?: KeyObject;
  sign(message: Uint8Array, context: Uint8Array): Uint8Array;
}

/**
 * One algorithm on raw bytes. A key is loaded once and used many times, since loading costs more than most operations.
 * Loading throws on a key that is not valid.
 */
export interface Scheme<Public, Private> {
  generate(): Uint8Array;
  loadPublic(raw: Uint8Array): Public;
  loadPrivate(raw: Uint8Array): Private;
}

export type KemScheme = Scheme<Encapsulator, Decapsulator>;
export type SignatureScheme = Scheme<Verifier, Signer>;

/** A library that provides the NIST algorithms. Hybrids are built on top of whichever is in use. */
export interface Backend {
  readonly name: string;
  mlKem(algorithm: KemAlgorithm): KemScheme | Promise<KemScheme>;
  mlDsa(algorithm: SignatureAlgorithm): SignatureScheme | Promise<SignatureScheme>;
  slhDsa(algorithm: SignatureAlgorithm): SignatureScheme | Promise<SignatureScheme>;
}

/** An algorithm's entry in a table by name. Type the table with `NameOf`, so that a missing entry does not compile. */
export function entryFor<T>(table: Readonly<Record<string, T>>, { name }: { name: string }): T {
  const entry = table[name];
  if (entry === undefined) throw new Error(`There is no entry for ${name}.`);
  return entry;
}
