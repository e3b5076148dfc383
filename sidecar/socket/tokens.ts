// JWTs, signed and verified by jose. It calls OpenSSL through Web Crypto, so it is given only keys that were loaded
// after their algorithm's self-test.
import { randomUUID, type KeyObject } from 'node:crypto';
import { JWSSignatureVerificationFailed, JWTClaimValidationFailed, JWTExpired, JWTInvalid } from 'jose/errors';
import { SignJWT } from 'jose/jwt/sign';
import { jwtVerify, type JWTVerifyOptions } from 'jose/jwt/verify';
import type { SignatureAlgorithm } from '../../shared/crypto/algorithms.ts';
import { signatureScheme } from '../../shared/crypto/backend.ts';
import { isPrivateKey, signatureKeys, type Key, type PrivateKey, type PublicKey } from '../../shared/crypto/key.ts';
import { thumbprintOf } from '../../shared/formats/jwk.ts';
import { parseJws, requireJwsAlgorithm } from '../../shared/formats/jws.ts';
import { quote } from '../../shared/problems.ts';
import { socketError } from './errors.ts';

/** What the issuer of a token and its verifier agree on. */
interface ExpectedClaims {
  readonly audience: string;
  readonly challenge?: string | undefined;
}

async function keyObjectOf(key: Key): Promise<KeyObject> {
  requireJwsAlgorithm(key.algorithm);
  const scheme = await signatureScheme(key.algorithm as SignatureAlgorithm);
  const { keyObject } = isPrivateKey(key)
    ? signatureKeys.privateKey(scheme, key)
    : signatureKeys.publicKey(scheme, key);
  if (keyObject) return keyObject;
  throw socketError(
    'key_unavailable',
    "Tokens need ML-DSA in Node's OpenSSL. Build the sidecar image on the latest Node 24.",
  );
}

export async function issueToken(
  key: PrivateKey,
  { audience, challenge, expiresIn }: ExpectedClaims & { readonly expiresIn: number },
  { issuer, subject }: { readonly issuer: string; readonly subject: string },
  now: Date,
): Promise<{ token: string; expiresAt: string }> {
  const keyObject = await keyObjectOf(key);
  const iat = Math.floor(now.getTime() / 1000);
  const exp = iat + expiresIn;
  const claims = { iss: issuer, sub: subject, aud: audience, iat, exp, jti: randomUUID(), nonce: challenge };
  const header = { alg: key.algorithm.name, kid: thumbprintOf(key.publicKey), typ: 'JWT' };
  const token = await new SignJWT(claims).setProtectedHeader(header).sign(keyObject);
  return { token, expiresAt: new Date(exp * 1000).toISOString() };
}

/** The claims of a token that this key signed, or undefined if it did not. jose checks the signature first. */
async function verifiedClaims(
  key: PublicKey,
  token: string,
  options: JWTVerifyOptions & { audience: string },
): Promise<Record<string, unknown> | undefined> {
  // Stricter than jose, which accepts other base64 spellings of the same signature, and the critical extension `b64`.
  if (!parseJws(key.algorithm, token)) return undefined;
  const keyObject = await keyObjectOf(key);
  try {
    return (await jwtVerify(token, keyObject, options)).payload;
  } catch (error) {
    if (error instanceof JWSSignatureVerificationFailed) return undefined;
    if (error instanceof JWTExpired) throw socketError('token_expired', 'The token has expired. Ask for a new one.');
    if (error instanceof JWTClaimValidationFailed && error.claim === 'aud') {
      const message = `The token is not for ${quote(options.audience)}. Ask for one with that audience.`;
      throw socketError('token_wrong_audience', message);
    }
    if (!(error instanceof JWTClaimValidationFailed || error instanceof JWTInvalid)) throw error;
    throw socketError('token_invalid', 'The key signed this, but it has no expiry, is not yet valid, or is not a JWT.');
  }
}

export async function verifyToken(
  keys: readonly PublicKey[],
  { token, audience, challenge }: ExpectedClaims & { readonly token: string },
  now: Date,
): Promise<Record<string, unknown>> {
  for (const key of keys) {
    const claims = await verifiedClaims(key, token, { audience, currentDate: now, requiredClaims: ['exp'] });
    if (!claims) continue;
    if (challenge === undefined || claims.nonce === challenge) return claims;
    throw socketError('token_wrong_challenge', 'The token does not answer this challenge. Ask for one that does.');
  }
  throw socketError('token_invalid', 'The token is not a JWT that this key signed. Check that it was copied whole.');
}
