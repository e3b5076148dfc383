import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { fromBase64, toBase64Url, wipe } from '../bytes.ts';
import { KEY_ALGORITHMS, type KeyAlgorithm } from '../crypto/algorithms.ts';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import { fromMembers, privateMemberOf } from './akp.ts';
import { fileText } from './armor.ts';
import { isPrivateKey, publicKeyOf, type Key, type PublicKey } from './key.ts';
import { classicalKey } from './refusals.ts';

/** An Algorithm Key Pair (RFC 9964). */
export interface Jwk {
  readonly kty: 'AKP';
  readonly alg: string;
  readonly pub: string;
  readonly kid: string;
  readonly priv?: string;
}

function nameOf({ jose, name }: KeyAlgorithm): string {
  if (jose) return jose;
  throw new QubessecError('unsupported_format', `No standard gives ${name} a JWK form. Use PEM or DER.`);
}

/** RFC 7638, with SHA-256. */
export function thumbprintOf({ algorithm, raw }: PublicKey): Promise<string> {
  return calculateJwkThumbprint({ kty: 'AKP', alg: nameOf(algorithm), pub: toBase64Url(raw) });
}

/** A private key gives a private JWK. */
export async function toJwk(key: Key): Promise<Jwk> {
  const publicKey = publicKeyOf(key);
  const kid = await thumbprintOf(publicKey);
  const jwk: Jwk = { kty: 'AKP', alg: nameOf(key.algorithm), kid, pub: toBase64Url(publicKey.raw) };
  return isPrivateKey(key) ? { ...jwk, priv: toBase64Url(privateMemberOf(key, 'JWK')) } : jwk;
}

export async function toJwks(keys: readonly PublicKey[]): Promise<{ keys: Jwk[] }> {
  return { keys: await Promise.all(keys.map(toJwk)) };
}

function malformed(problem: string): QubessecError {
  return new QubessecError('malformed_key', `This is not a usable JWK: ${problem}.`);
}

function membersOf(value: unknown): Map<string, unknown> {
  if (typeof value !== 'object' || value === null) throw malformed('it must be a JSON object');
  return new Map(Object.entries(value));
}

function bytesOf(members: Map<string, unknown>, name: string): Uint8Array {
  const value = members.get(name);
  const bytes = typeof value === 'string' ? fromBase64(value) : undefined;
  if (!bytes) throw malformed(`"${name}" must be a base64url string`);
  return bytes;
}

/** Reads a JWK, or a JWK Set of one key. */
export async function fromJwk(value: unknown): Promise<Key> {
  const set = membersOf(value).get('keys');
  if (Array.isArray(set) && set.length !== 1) throw malformed(`it is a set of ${set.length} keys; pick one`);
  const members = membersOf(Array.isArray(set) ? set[0] : value);

  const [kty, alg] = [members.get('kty'), members.get('alg')];
  if (kty === 'RSA' || kty === 'EC' || kty === 'OKP') throw classicalKey(kty);
  if (kty !== 'AKP' || typeof alg !== 'string')
    throw malformed('"kty" must be "AKP", and "alg" must name an algorithm');
  const algorithm = KEY_ALGORITHMS.find(({ jose }) => jose === alg);
  if (!algorithm) throw malformed(`"alg" is ${quote(alg)}, and must be a supported one, such as "ML-DSA-65"`);

  const secret = members.has('priv') ? bytesOf(members, 'priv') : undefined;
  return fromMembers(algorithm, bytesOf(members, 'pub'), secret).finally(() => wipe(secret));
}

/** Reads a file that holds a JWK. */
export async function readJwk(bytes: Uint8Array): Promise<Key> {
  const text = fileText(bytes);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may be a private key.
    throw malformed('it is not valid JSON; check that it was copied whole');
  }
  return fromJwk(value);
}
