// What each route takes. As in the resources, `context` and `info` are hex; all other bytes are base64.
import * as z from 'zod/mini';
import { fromBase64, fromHex } from '../../shared/bytes.ts';
import { AEADS } from '../../shared/crypto/aead.ts';
import { MAX_CONTEXT_LENGTH } from '../../shared/crypto/signature.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { MAX_HEX_BYTES } from '../../shared/pod/values.ts';
import { quote } from '../../shared/problems.ts';
import { socketError } from './errors.ts';

const DEFAULT_TOKEN_SECONDS = 1800;
const MAX_TOKEN_SECONDS = 86_400;
const MAX_CLAIM_LENGTH = 1024;
/** Leaves room in a body for what comes back: a ciphertext, or a message beside its signature. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
const MAX_SIGNATURE_BYTES = 64 * 1024;
const MAX_CIPHERTEXT_BYTES = MAX_MESSAGE_BYTES + 4096;
const MAX_AAD_BYTES = 64 * 1024;
const MAX_LISTED = 10;

type Bytes = z.ZodMiniType<Uint8Array, string>;

function bytes(form: string, decode: (text: string) => Uint8Array | undefined, maxBytes: number): Bytes {
  const message = `must be a ${form} string of at most ${maxBytes} bytes`;
  return z.pipe(
    z.string(message),
    z.transform((text, context) => {
      const value = decode(text);
      if (value && value.length <= maxBytes) return value;
      context.issues.push({ code: 'custom', message, input: undefined });
      return z.NEVER;
    }),
  );
}

const base64 = (maxBytes: number): Bytes => bytes('base64', fromBase64, maxBytes);
const hex = (maxBytes: number): Bytes => bytes('hex', fromHex, maxBytes);

const claimRule = `must be a string of 1 to ${MAX_CLAIM_LENGTH} characters`;
const claim = z.string(claimRule).check(z.minLength(1, claimRule), z.maxLength(MAX_CLAIM_LENGTH, claimRule));
const lifetimeRule = `must be a whole number of seconds from 1 to ${MAX_TOKEN_SECONDS}`;
const lifetime = z.int(lifetimeRule).check(z.gte(1, lifetimeRule), z.lte(MAX_TOKEN_SECONDS, lifetimeRule));

const signedFields = { message: base64(MAX_MESSAGE_BYTES), context: z.optional(hex(MAX_CONTEXT_LENGTH)) };
const hpkeFields = {
  aead: z.optional(z.enum(AEADS, `must be ${AEADS.join(' or ')}`)),
  info: z.optional(hex(MAX_HEX_BYTES)),
  aad: z.optional(base64(MAX_AAD_BYTES)),
};
const claims = { audience: claim, challenge: z.optional(claim) };

// Strict, because a misspelt `challenge` or `aad` that was ignored would drop a check silently.
export const signBody = z.strictObject(signedFields);
export const verifyBody = z.strictObject({ ...signedFields, signature: base64(MAX_SIGNATURE_BYTES) });
export const encryptBody = z.strictObject({ plaintext: base64(MAX_MESSAGE_BYTES), ...hpkeFields });
export const decryptBody = z.strictObject({ ciphertext: base64(MAX_CIPHERTEXT_BYTES), ...hpkeFields });
export const tokenBody = z.strictObject({ ...claims, expiresIn: z._default(lifetime, DEFAULT_TOKEN_SECONDS) });
export const verifyTokenBody = z.strictObject({ token: z.string('must be a string'), ...claims });

function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    // The parser's own message would quote the body, which may be secret.
    return undefined;
  }
}

/** Reads a body, or refuses it with every problem at once. No value is echoed. */
export function readBody<Schema extends z.ZodMiniObject>(schema: Schema, body: Uint8Array): z.output<Schema> {
  const fields = (): string => Object.keys(schema.shape).join(', ');
  const json = parseJson(body);
  if (!isRecord(json))
    throw socketError('invalid_request', `The body must be a JSON object in UTF-8, with: ${fields()}.`);
  const result = z.safeParse(schema, json);
  if (result.success) return result.data;
  const problems = result.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.slice(0, MAX_LISTED).map((key) => `${quote(key)} is not one of the fields ${fields()}.`)
      : `${quote(issue.path[0])} ${issue.message}.`,
  );
  throw socketError('invalid_request', [...new Set(problems)].join(' '));
}
