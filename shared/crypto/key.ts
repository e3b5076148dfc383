import { equalBytes, wipe } from '../bytes.ts';
import { QubessecError } from '../errors.ts';
import type { KeyAlgorithm } from './algorithms.ts';
import type { Decapsulator, Encapsulator, LoadedPrivateKey, Scheme, Signer, Verifier } from './schemes/scheme.ts';

/** Keys are plain data, so they can be sent to a worker. */
export interface PublicKey {
  readonly algorithm: KeyAlgorithm;
  readonly raw: Uint8Array;
  /** Keeps a private key, which has the other two fields, from passing for a public one. */
  readonly publicKey?: never;
}

export interface PrivateKey {
  readonly algorithm: KeyAlgorithm;
  readonly publicKey: PublicKey;
  /** As the algorithm's standard serialises it. For ML-KEM and ML-DSA, the seed, or the expanded key if there is none. */
  readonly raw: Uint8Array;
}

export type Key = PublicKey | PrivateKey;

export function isPrivateKey(key: Key): key is PrivateKey {
  return key.publicKey !== undefined;
}

export function publicKeyOf(key: Key): PublicKey {
  return isPrivateKey(key) ? key.publicKey : key;
}

export function isExpanded(key: PrivateKey): boolean {
  return key.raw.length === key.algorithm.expandedKeyLength;
}

/** A cache of keys as the back end has parsed them. An entry lives as long as its key's bytes do. */
class LoadedKeys<Public, Private extends LoadedPrivateKey> {
  readonly #public = new WeakMap<Uint8Array, Public>();
  readonly #private = new WeakMap<Uint8Array, Private>();

  publicKey(scheme: Scheme<Public, Private>, { algorithm, raw }: PublicKey): Public {
    let loaded = this.#public.get(raw);
    if (loaded) return loaded;
    try {
      loaded = scheme.loadPublic(raw);
    } catch {
      const check =
        algorithm.type === 'kem'
          ? 'the validity check (FIPS 203, section 7.2, and the curve of a hybrid)'
          : 'the validity check';
      throw new QubessecError(
        'invalid_key',
        `The ${algorithm.name} public key fails ${check}. Get a new copy from its owner.`,
      );
    }
    this.#public.set(raw, loaded);
    return loaded;
  }

  /** Loads a private key whose public key is not known yet. */
  newPrivateKey(scheme: Scheme<Public, Private>, { algorithm, raw }: Omit<PrivateKey, 'publicKey'>): Private {
    let loaded: Private;
    try {
      loaded = scheme.loadPrivate(raw);
    } catch {
      throw inconsistentKey(algorithm.name);
    }
    this.#private.set(raw, loaded);
    return loaded;
  }

  privateKey(scheme: Scheme<Public, Private>, key: PrivateKey): Private {
    const known = this.#private.get(key.raw);
    if (known) return known;
    requireUnwiped(key);
    const loaded = this.newPrivateKey(scheme, key);
    if (equalBytes(loaded.publicKey, key.publicKey.raw)) return loaded;
    this.unload(key);
    throw inconsistentKey(key.algorithm.name);
  }

  unload({ raw }: PrivateKey): void {
    this.#private.get(raw)?.wipe?.();
    this.#private.delete(raw);
  }
}

export const kemKeys = new LoadedKeys<Encapsulator, Decapsulator>();
export const signatureKeys = new LoadedKeys<Verifier, Signer>();

const wiped = new WeakSet<Uint8Array>();

/** Overwrites a private key. Any later use of it throws; its public key stays usable. */
export function wipeKey(key: PrivateKey): void {
  kemKeys.unload(key);
  signatureKeys.unload(key);
  wiped.add(key.raw);
  wipe(key.raw);
}

/** A seed of zeros is a valid key that everyone knows, so a wiped key must never be used or stored by mistake. */
export function requireUnwiped(key: PrivateKey): void {
  if (wiped.has(key.raw)) throw new Error(`A private ${key.algorithm.name} key was used after it was wiped.`);
}

export function inconsistentKey(algorithmName: string): QubessecError {
  return new QubessecError(
    'inconsistent_key',
    `The parts of this ${algorithmName} private key do not agree, so it is damaged. Restore it from a backup or export it again.`,
  );
}
