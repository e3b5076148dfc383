// The serving certificate, the secret path and the proof key, which all replicas share through one Secret.
import { X509Certificate, createPrivateKey } from 'node:crypto';
import { PREFIX } from '../../shared/api/group.ts';
import { equalBytes, fromText, toBase64, toHex, toText } from '../../shared/bytes.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';

/** Set on the Secret, with any value, to request a renewal. It is removed when the renewal starts. */
export const RENEW_ANNOTATION = `${PREFIX}renew`;

/** A generation is stored under the keys `STAGE.ca.crt`, `STAGE.tls.crt` and so on. */
const STAGES = ['previous', 'current', 'next'] as const;
const SECRET_KEYS = {
  ca: 'ca.crt',
  certificate: 'tls.crt',
  key: 'tls.key',
  path: 'path',
  proofKey: 'proof.key',
} as const;
const FIELDS = Object.keys(SECRET_KEYS) as (keyof Generation)[];

const PATH_BYTES = 20;
const PROOF_KEY_BYTES = 32;

/** Each field is PEM. */
export interface ServingCertificate {
  readonly ca: Uint8Array;
  readonly certificate: Uint8Array;
  readonly key: Uint8Array;
}

/** One set of credentials. Its parts are always renewed together. */
export interface Generation extends ServingCertificate {
  /** The last segment of the URL under which mutation is served. Whoever knows it can impersonate any user. */
  readonly path: Uint8Array;
  /** The HMAC key with which the mutating webhook proves to the validating one that it has run. */
  readonly proofKey: Uint8Array;
}

/** Replicas serve `current` and accept all three, so replicas that are one step apart in a renewal work together. */
export interface ServingCredentials {
  readonly current: Generation;
  readonly next?: Generation | undefined;
  readonly previous?: Generation | undefined;
}

export function createGeneration(serving: ServingCertificate, randomBytes: (length: number) => Uint8Array): Generation {
  // Hex, because the API server takes only lower case in a webhook's path.
  return { ...serving, path: fromText(toHex(randomBytes(PATH_BYTES))), proofKey: randomBytes(PROOF_KEY_BYTES) };
}

/** The current generation first. */
export function generationsOf({ current, next, previous }: ServingCredentials): [Generation, ...Generation[]] {
  return [current, ...[next, previous].filter((generation) => generation !== undefined)];
}

export function acceptsPath(credentials: ServingCredentials, given: string): boolean {
  const bytes = fromText(given);
  return generationsOf(credentials).some(({ path }) => equalBytes(path, bytes));
}

export function proofKeysOf(credentials: ServingCredentials): [Uint8Array, ...Uint8Array[]] {
  const [current, ...others] = generationsOf(credentials);
  return [current.proofKey, ...others.map(({ proofKey }) => proofKey)];
}

export function validityOf({ certificate }: ServingCertificate): { notBefore: Date; notAfter: Date } {
  const { validFrom, validTo } = new X509Certificate(certificate);
  return { notBefore: new Date(validFrom), notAfter: new Date(validTo) };
}

/** Where serving certificates come from. */
export interface Issuer {
  issue(): Promise<ServingCertificate>;
  /** Whether the certificate in use should be replaced by the one that `issue` would return. */
  shouldRenew(inUse: ServingCertificate): Promise<boolean>;
}

function isValid({ ca, certificate, key, path, proofKey }: Generation): boolean {
  try {
    new X509Certificate(ca);
    const matches = new X509Certificate(certificate).checkPrivateKey(createPrivateKey(Buffer.from(key)));
    return matches && /^[0-9a-f]{32,64}$/.test(toText(path)) && proofKey.length >= 32;
  } catch {
    return false;
  }
}

function readGeneration({ data = {} }: Secret, stage: keyof ServingCredentials): Generation | undefined {
  const entry = (field: keyof Generation): Uint8Array =>
    Buffer.from(data[`${stage}.${SECRET_KEYS[field]}`] ?? '', 'base64');
  const generation = {
    ca: entry('ca'),
    certificate: entry('certificate'),
    key: entry('key'),
    path: entry('path'),
    proofKey: entry('proofKey'),
  };
  return isValid(generation) ? generation : undefined;
}

/** A damaged generation counts as absent, so that it is replaced and never served. */
export function readCredentials(secret: Secret): ServingCredentials | undefined {
  const current = readGeneration(secret, 'current');
  return current && { current, next: readGeneration(secret, 'next'), previous: readGeneration(secret, 'previous') };
}

/** The Secret with these credentials in it. Other keys of its data are left alone. */
export function withCredentials(secret: Secret, credentials: ServingCredentials): Secret {
  const data = new Map(Object.entries(secret.data ?? {}));
  for (const stage of STAGES) {
    const generation = credentials[stage];
    for (const field of FIELDS) {
      if (generation) data.set(`${stage}.${SECRET_KEYS[field]}`, toBase64(generation[field]));
      else data.delete(`${stage}.${SECRET_KEYS[field]}`);
    }
  }
  return { ...secret, data: Object.fromEntries(data) };
}

export function asksForRenewal(secret: Secret): boolean {
  return secret.metadata.annotations?.[RENEW_ANNOTATION] !== undefined;
}

export function withoutRenewAnnotation(secret: Secret): Secret {
  const { [RENEW_ANNOTATION]: _request, ...annotations } = secret.metadata.annotations ?? {};
  return { ...secret, metadata: { ...secret.metadata, annotations } };
}
