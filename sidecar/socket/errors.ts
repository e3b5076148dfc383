import { QubessecError } from '../../shared/errors.ts';

/** Every code that the socket answers with, and its HTTP status. */
export const STATUSES = {
  invalid_request: 400,
  invalid_context: 400,
  wrong_algorithm: 400,
  unknown_route: 404,
  unknown_key: 404,
  not_granted: 404,
  method_not_allowed: 405,
  body_too_large: 413,
  decryption_failed: 422,
  token_invalid: 422,
  token_expired: 422,
  token_wrong_audience: 422,
  token_wrong_challenge: 422,
  internal_error: 500,
  key_unavailable: 503,
} as const;

export type SocketErrorCode = keyof typeof STATUSES;

export function socketError(code: SocketErrorCode, message: string): QubessecError {
  return new QubessecError(code, message);
}

function isCode(code: string): code is SocketErrorCode {
  return Object.hasOwn(STATUSES, code);
}

/** What the caller is told. Any other error of ours comes from reading the key; a library's message is not passed on. */
export function describeFailure(error: unknown): { code: SocketErrorCode; message: string } {
  if (!(error instanceof QubessecError)) {
    return { code: 'internal_error', message: 'The sidecar failed. Its log says more.' };
  }
  return { code: isCode(error.code) ? error.code : 'key_unavailable', message: error.message };
}
