import { X509Certificate } from 'node:crypto';
import { equalBytes, fromText, toHex } from '../../shared/bytes.ts';

const PATH_BYTES = 20;
const PROOF_KEY_BYTES = 32;

/** What TLS needs, as PEM. */
export interface ServingCertificate {
  readonly ca: Uint8Array;
  readonly certificate: Uint8Array;
  readonly key: Uint8Array;
}

/** Everything that replicas must agree on. It is renewed as a whole. */
export interface Generation extends ServingCertificate {
  /** The last segment of the URL under which mutation is served. Whoever knows it can speak as any user. */
  readonly path: Uint8Array;
  readonly proofKey: Uint8Array;
}

/** Replicas present `current` and accept all three, so those that are one step apart still understand each other. */
export interface Identity {
  readonly current: Generation;
  readonly next?: Generation | undefined;
  readonly previous?: Generation | undefined;
}

export function createGeneration(serving: ServingCertificate, randomBytes: (length: number) => Uint8Array): Generation {
  // Hex, because the API server takes only lower case in a webhook's path.
  return { ...serving, path: fromText(toHex(randomBytes(PATH_BYTES))), proofKey: randomBytes(PROOF_KEY_BYTES) };
}

/** The current generation first. */
export function generationsOf({ current, next, previous }: Identity): [Generation, ...Generation[]] {
  return [current, ...[next, previous].filter((generation) => generation !== undefined)];
}

export function acceptsPath(identity: Identity, given: string): boolean {
  const bytes = fromText(given);
  return generationsOf(identity).some(({ path }) => equalBytes(path, bytes));
}

export function proofKeysOf(identity: Identity): [Uint8Array, ...Uint8Array[]] {
  const [current, ...others] = generationsOf(identity);
  return [current.proofKey, ...others.map(({ proofKey }) => proofKey)];
}

export function validityOf({ certificate }: ServingCertificate): { notBefore: Date; notAfter: Date } {
  const { validFrom, validTo } = new X509Certificate(certificate);
  return { notBefore: new Date(validFrom), notAfter: new Date(validTo) };
}
