// JWS for the webhook and the CLI. Hand-written around jose's header parser: jose signs only through Web Crypto, which
// has no ML-DSA on Node 20, where the CLI must run. The sidecar's tokens are signed and verified by jose itself.
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import { fromText, toBase64Url } from '../bytes.ts';
import { QubessecError } from '../errors.ts';
import { thumbprintOf } from './jwk.ts';
import type { PrivateKey, PublicKey } from '../crypto/key.ts';
import type { KeyAlgorithm } from '../crypto/algorithms.ts';
import { directOperations, type Operations } from '../crypto/operations.ts';
import { sign } from '../crypto/signature.ts';

/** RFC 9964 is the only standard for post-quantum JWS so far. */
export function requireJwsAlgorithm({ family, name }: KeyAlgorithm): void {
  if (family === 'ML-DSA') return;
  throw new QubessecError(
    'wrong_algorithm',
    `JWS and JWT need an ML-DSA key, and this one is ${name}. Use a key pair of ML-DSA-44, ML-DSA-65 or ML-DSA-87.`,
  );
}

/** A compact JWS whose `kid` is the key's thumbprint. */
export async function signJws(key: PrivateKey, payload: Uint8Array, typ?: string): Promise<string> {
  requireJwsAlgorithm(key.algorithm);
  const header = JSON.stringify({ alg: key.algorithm.jose, kid: thumbprintOf(key.publicKey), typ });
  const signed = `${toBase64Url(fromText(header))}.${toBase64Url(payload)}`;
  return `${signed}.${toBase64Url(await sign(key, fromText(signed)))}`;
}

/** Takes only the one spelling of each value, so that nobody can make a second valid token out of a first. */
function decodeSegment(segment: string): Uint8Array | undefined {
  const bytes = Buffer.from(segment, 'base64url');
  return toBase64Url(bytes) === segment ? bytes : undefined;
}

function isHeaderFor(algorithm: KeyAlgorithm, jws: string): boolean {
  try {
    const { alg, crit } = decodeProtectedHeader(jws);
    return alg !== undefined && alg === algorithm.jose && crit === undefined;
  } catch {
    return false;
  }
}

/** The parts of a well-formed compact JWS for this algorithm, or undefined. It does not check the signature. */
export function parseJws(
  algorithm: KeyAlgorithm,
  jws: string,
): { payload: Uint8Array; signature: Uint8Array } | undefined {
  const [header, payload, signature, ...extra] = jws.split('.', 4).map(decodeSegment);
  return header && payload && signature && extra.length === 0 && isHeaderFor(algorithm, jws)
    ? { payload, signature }
    : undefined;
}

/** The payload of a compact JWS that this key signed, or undefined. The key, never the header, picks the algorithm. */
export async function verifyJws(
  publicKey: PublicKey,
  jws: string,
  operations: Operations = directOperations,
): Promise<Uint8Array | undefined> {
  const { algorithm } = publicKey;
  if (algorithm.type !== 'signature' || !algorithm.jose) requireJwsAlgorithm(algorithm);
  const parts = parseJws(algorithm, jws);
  if (!parts) return undefined;
  const signed = fromText(jws.slice(0, jws.lastIndexOf('.')));
  return (await operations.verify(publicKey, signed, parts.signature)) ? parts.payload : undefined;
}
