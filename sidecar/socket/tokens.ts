import { randomUUID } from 'node:crypto';
import { JWTClaimValidationFailed, JWTExpired } from 'jose/errors';
import { UnsecuredJWT } from 'jose/jwt/unsecured';
import { fromText, toBase64Url } from '../../shared/bytes.ts';
import { signJws, verifyJws } from '../../shared/formats/jws.ts';
import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import { quote } from '../../shared/problems.ts';
import { socketError } from './errors.ts';

const UNSECURED_HEADER = toBase64Url(fromText('{"alg":"none"}'));

/** What the maker of a token and its verifier agree on. */
interface Terms {
  readonly audience: string;
  readonly challenge?: string | undefined;
}

export async function issueToken(
  key: PrivateKey,
  { audience, challenge, expiresIn }: Terms & { readonly expiresIn: number },
  { issuer, subject }: { readonly issuer: string; readonly subject: string },
  now: Date,
): Promise<{ token: string; expiresAt: string }> {
  const iat = Math.floor(now.getTime() / 1000);
  const exp = iat + expiresIn;
  const claims = { iss: issuer, sub: subject, aud: audience, iat, exp, jti: randomUUID(), nonce: challenge };
  const token = await signJws(key, fromText(JSON.stringify(claims)), 'JWT');
  return { token, expiresAt: new Date(exp * 1000).toISOString() };
}

async function signedPayload(keys: readonly PublicKey[], token: string): Promise<Uint8Array> {
  for (const key of keys) {
    const payload = await verifyJws(key, token);
    if (payload) return payload;
  }
  throw socketError('token_invalid', 'The token is not a JWT that this key signed. Check that it was copied whole.');
}

/** jose checks claims apart from a signature only on an unsecured token, so the verified payload is wrapped as one. */
function checkedClaims(payload: Uint8Array, audience: string, currentDate: Date): Record<string, unknown> {
  try {
    const unsecured = `${UNSECURED_HEADER}.${toBase64Url(payload)}.`;
    return UnsecuredJWT.decode(unsecured, { audience, currentDate, requiredClaims: ['exp'] }).payload;
  } catch (error) {
    if (error instanceof JWTExpired) throw socketError('token_expired', 'The token has expired. Ask for a new one.');
    if (error instanceof JWTClaimValidationFailed && error.claim === 'aud') {
      throw socketError(
        'token_wrong_audience',
        `The token is not for ${quote(audience)}. Ask for one with that audience.`,
      );
    }
    throw socketError('token_invalid', 'The key signed this, but it has no expiry, is not yet valid, or is not a JWT.');
  }
}

export async function verifyToken(
  keys: readonly PublicKey[],
  { token, audience, challenge }: Terms & { readonly token: string },
  now: Date,
): Promise<Record<string, unknown>> {
  const claims = checkedClaims(await signedPayload(keys, token), audience, now);
  if (challenge !== undefined && claims.nonce !== challenge) {
    throw socketError('token_wrong_challenge', 'The token does not answer this challenge. Ask for one that does.');
  }
  return claims;
}
