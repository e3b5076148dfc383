import { X509Certificate, createPrivateKey } from 'node:crypto';
import { PREFIX } from '../../shared/api/group.ts';
import { equalBytes, fromText, toBase64, toHex, toText } from '../../shared/bytes.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';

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

/** Where serving certificates come from. */
export interface Issuer {
  issue(): Promise<ServingCertificate>;
  /** Whether the certificate in use should give way to the one that `issue` would return. */
  supersedes(inUse: ServingCertificate): Promise<boolean>;
}

/** On the identity Secret, any value asks for a renewal. It is removed when the renewal starts. */
export const RENEW_ANNOTATION = `${PREFIX}renew`;

const STAGES = ['previous', 'current', 'next'] as const;
const ENTRIES = { ca: 'ca.crt', certificate: 'tls.crt', key: 'tls.key', path: 'path', proofKey: 'proof.key' } as const;
const FIELDS = Object.keys(ENTRIES) as (keyof Generation)[];

function isSound({ ca, certificate, key, path, proofKey }: Generation): boolean {
  try {
    new X509Certificate(ca);
    const matches = new X509Certificate(certificate).checkPrivateKey(createPrivateKey(Buffer.from(key)));
    return matches && /^[0-9a-f]{32,64}$/.test(toText(path)) && proofKey.length >= 32;
  } catch {
    return false;
  }
}

function readGeneration({ data = {} }: Secret, stage: keyof Identity): Generation | undefined {
  const entry = (field: keyof Generation): Uint8Array =>
    Buffer.from(data[`${stage}.${ENTRIES[field]}`] ?? '', 'base64');
  const generation = {
    ca: entry('ca'),
    certificate: entry('certificate'),
    key: entry('key'),
    path: entry('path'),
    proofKey: entry('proofKey'),
  };
  return isSound(generation) ? generation : undefined;
}

/** A damaged generation counts as absent, so that it is replaced and never served. */
export function readIdentity(secret: Secret): Identity | undefined {
  const current = readGeneration(secret, 'current');
  return current && { current, next: readGeneration(secret, 'next'), previous: readGeneration(secret, 'previous') };
}

/** The Secret with this identity in it. Entries that are not ours stay. */
export function withIdentity(secret: Secret, identity: Identity): Secret {
  const data = new Map(Object.entries(secret.data ?? {}));
  for (const stage of STAGES) {
    const generation = identity[stage];
    for (const field of FIELDS) {
      if (generation) data.set(`${stage}.${ENTRIES[field]}`, toBase64(generation[field]));
      else data.delete(`${stage}.${ENTRIES[field]}`);
    }
  }
  return { ...secret, data: Object.fromEntries(data) };
}

export function asksForRenewal(secret: Secret): boolean {
  return secret.metadata.annotations?.[RENEW_ANNOTATION] !== undefined;
}

export function withoutRequest(secret: Secret): Secret {
  const { [RENEW_ANNOTATION]: _request, ...annotations } = secret.metadata.annotations ?? {};
  return { ...secret, metadata: { ...secret.metadata, annotations } };
}
