// What can be done with a key, one row for each route under /v1/keys/NAME/.
import { toBase64, wipe } from '../../shared/bytes.ts';
import { type HpkeOptions, open, seal } from '../../shared/crypto/hpke.ts';
import { requireJwsAlgorithm } from '../../shared/formats/jws.ts';
import { sign, verify } from '../../shared/crypto/signature.ts';
import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import { serviceAccount } from '../../shared/kubernetes/objects.ts';
import type { Action } from '../../shared/pod/annotations.ts';
import type { Plan } from '../../shared/pod/plan.ts';
import type { Revisions } from '../key-ring.ts';
import { keySet, tokenKeys } from '../public-key-files.ts';
import { decryptBody, encryptBody, readBody, signBody, tokenBody, verifyBody, verifyTokenBody } from './bodies.ts';
import type { Grant } from './grants.ts';
import { issueToken, verifyToken } from './tokens.ts';

export interface OperationRequest {
  readonly grant: Grant;
  readonly body: Uint8Array;
  readonly plan: Plan;
  readonly now: Date;
}

export interface KeyOperation {
  readonly method: 'GET' | 'POST';
  /** The annotations that grant it. */
  readonly actions: readonly Action[];
  /** JWT has only ML-DSA. */
  readonly usesJwt?: boolean;
  readonly run: (call: OperationRequest) => Promise<unknown>;
}

async function signMessage({ grant, body }: OperationRequest): Promise<unknown> {
  const { message, context } = readBody(signBody, body);
  const [key] = await grant.privateKeys();
  return { signature: toBase64(await sign(key, message, context)) };
}

async function verifyMessage({ grant, body }: OperationRequest): Promise<unknown> {
  const { message, signature, context } = readBody(verifyBody, body);
  const [current, ...kept] = await grant.publicKeys();
  const fits = ({ algorithm }: PublicKey): boolean =>
    !context?.length || (algorithm.type === 'signature' && algorithm.takesContext);
  for (const key of [current, ...kept.filter(fits)]) {
    if (await verify(key, message, signature, context)) return { valid: true };
  }
  return { valid: false };
}

async function encrypt({ grant, body }: OperationRequest): Promise<unknown> {
  const { plaintext, ...options } = readBody(encryptBody, body);
  const [key] = await grant.publicKeys();
  return { ciphertext: toBase64(await seal(key, plaintext, options).finally(() => wipe(plaintext))) };
}

/** A message does not say which revision it is for. Whatever is wrong with it, all are tried and fail alike. */
function openWithAny(
  [current, ...kept]: Revisions<PrivateKey>,
  message: Uint8Array,
  options: HpkeOptions,
): Promise<Uint8Array> {
  return kept.reduce((opened, key) => opened.catch(() => open(key, message, options)), open(current, message, options));
}

async function decrypt({ grant, body }: OperationRequest): Promise<unknown> {
  const { ciphertext, ...options } = readBody(decryptBody, body);
  const plaintext = await openWithAny(await grant.privateKeys(), ciphertext, options);
  const answer = { plaintext: toBase64(plaintext) };
  wipe(plaintext);
  return answer;
}

async function makeToken({ grant, body, plan, now }: OperationRequest): Promise<unknown> {
  const request = readBody(tokenBody, body);
  const [key] = await grant.privateKeys();
  const { namespace, name } = grant.step.source;
  const subject = serviceAccount(plan.namespace, plan.serviceAccount).username;
  return issueToken(key, request, { issuer: `qubessec.io/${namespace}/${name}`, subject }, now);
}

async function requireTokenKeys(grant: Grant): Promise<PublicKey[]> {
  const keys = await grant.publicKeys();
  requireJwsAlgorithm(keys[0].algorithm);
  return tokenKeys(keys);
}

async function checkToken({ grant, body, now }: OperationRequest): Promise<unknown> {
  const request = readBody(verifyTokenBody, body);
  return { claims: await verifyToken(await requireTokenKeys(grant), request, now) };
}

async function listKeySet({ grant }: OperationRequest): Promise<unknown> {
  return keySet(await requireTokenKeys(grant));
}

export const OPERATIONS: ReadonlyMap<string, KeyOperation> = new Map<string, KeyOperation>([
  ['sign', { method: 'POST', actions: ['sign'], run: signMessage }],
  ['verify', { method: 'POST', actions: ['sign', 'verify'], run: verifyMessage }],
  ['encrypt', { method: 'POST', actions: ['encapsulate'], run: encrypt }],
  ['decrypt', { method: 'POST', actions: ['decapsulate'], run: decrypt }],
  ['token', { method: 'POST', actions: ['sign'], usesJwt: true, run: makeToken }],
  ['verify-token', { method: 'POST', actions: ['sign', 'verify'], usesJwt: true, run: checkToken }],
  ['jwks.json', { method: 'GET', actions: ['sign', 'verify'], usesJwt: true, run: listKeySet }],
]);
