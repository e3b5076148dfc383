import { createHash } from 'node:crypto';
import { fromBase64, toBase64Url, wipe } from '../bytes.ts';
import { KEY_ALGORITHMS, type KeyAlgorithm } from '../crypto/algorithms.ts';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import { fromMembers, privateMemberOf } from './akp.ts';
import { isPrivateKey, publicKeyOf, type Key, type PublicKey } from '../crypto/key.ts';
import { classicalKey } from './errors.ts';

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

/** RFC 7638: SHA-256 of the required members, in alphabetical order. */
export function thumbprintOf({ algorithm, raw }: PublicKey): string {
  const members = JSON.stringify({ alg: nameOf(algorithm), kty: 'AKP', pub: toBase64Url(raw) });
  return createHash('sha256').update(members).digest('base64url');
}

/** A private key gives a private JWK. */
export function keyToJwk(key: Key): Jwk {
  const publicKey = publicKeyOf(key);
  const kid = thumbprintOf(publicKey);
  const jwk: Jwk = { kty: 'AKP', alg: nameOf(key.algorithm), kid, pub: toBase64Url(publicKey.raw) };
  return isPrivateKey(key) ? { ...jwk, priv: toBase64Url(privateMemberOf(key, 'JWK')) } : jwk;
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

export async function keyFromJwk(value: unknown): Promise<Key> {
  const members = membersOf(value);
  const [kty, alg] = [members.get('kty'), members.get('alg')];
  if (kty === 'RSA' || kty === 'EC' || kty === 'OKP') throw classicalKey(kty);
  if (kty !== 'AKP' || typeof alg !== 'string')
    throw malformed('"kty" must be "AKP", and "alg" must name an algorithm');
  const algorithm = KEY_ALGORITHMS.find(({ jose }) => jose === alg);
  if (!algorithm) throw malformed(`"alg" is ${quote(alg)}, and must be a supported one, such as "ML-DSA-65"`);

  const secret = members.has('priv') ? bytesOf(members, 'priv') : undefined;
  return fromMembers(algorithm, bytesOf(members, 'pub'), secret).finally(() => wipe(secret));
}
