import * as signatures from '../../shared/crypto/signature.ts';
import { equalBytes, fromText } from '../../shared/bytes.ts';
import { inconsistentKey, wipeKey, type PrivateKey, type PublicKey } from '../../shared/crypto/key.ts';
import { signJws, verifyJws } from '../../shared/formats/jws.ts';
import { readInput } from '../io/input.ts';
import { EXIT, printResult, type Io, type OutputOptions } from '../io/io.ts';
import { UsageError } from '../io/flags.ts';
import { decodeAny, textOf } from '../io/encodings.ts';
import { currentPrivateKey, describeKey, keysOfType, publicKeysIn, skippingDamaged, type KeyOptions } from './keys.ts';
import { writeResults, type ResultOptions } from './results.ts';
import { QUERY, parseReference } from './sources/material.ts';
import { MAX_SOURCE_BYTES, readCurrent, readRevisions } from './sources/source.ts';

/** The pure signature algorithms need the whole message at once. */
export const MAX_MESSAGE_BYTES = 512 * 2 ** 20;
/** A JWS holds its message, and `verify` must be able to read it back. */
export const MAX_JWS_MESSAGE_BYTES = MAX_SOURCE_BYTES / 2;

const COMPACT_JWS = /^[\w-]+\.[\w-]*\.[\w-]+$/;
const SIGN_A_DIGEST = 'Sign the line that "qubessec hash" prints for it instead.';

interface SigningOptions extends KeyOptions {
  /** Not `context`, which is kubectl's flag. */
  readonly signingContext?: Uint8Array;
}

export interface SignOptions extends SigningOptions, ResultOptions {
  readonly format: 'raw' | 'jws';
}

export interface VerifyOptions extends SigningOptions, OutputOptions {
  readonly signature: string;
}

/** A signature as `verify` takes it: bytes, or the text of a JWS. */
type Signature = Uint8Array | string;

function refuseContext({ signingContext }: SigningOptions): void {
  if (signingContext?.length) throw new UsageError('A JWS has no context. Leave out --signing-context.');
}

/** Someone who meant the signature's context would otherwise get a signature that is bound to none. */
function refuseStrayContext({ context }: SigningOptions, sources: readonly string[]): void {
  if (context === undefined || sources.some(parseReference)) return;
  throw new UsageError(
    "--context chooses a cluster, and none is used here. A signature's context is --signing-context.",
  );
}

async function isValid(
  key: PublicKey,
  message: Uint8Array,
  signature: Signature,
  options: SigningOptions,
): Promise<boolean> {
  if (typeof signature !== 'string') return signatures.verify(key, message, signature, options.signingContext);
  const payload = await verifyJws(key, signature);
  return payload !== undefined && equalBytes(payload, message);
}

async function checkedSignature(key: PrivateKey, message: Uint8Array, options: SignOptions): Promise<Signature> {
  const signature =
    options.format === 'jws'
      ? await signJws(key, message)
      : await signatures.sign(key, message, options.signingContext);
  // This is the key's pairwise test, at the cost of a verification and not of a second signature.
  if (await isValid(key.publicKey, message, signature, options)) return signature;
  throw inconsistentKey(key.algorithm.name);
}

export async function sign(file: string, options: SignOptions, io: Io): Promise<void> {
  refuseStrayContext(options, [options.key]);
  const isText = options.format === 'jws';
  if (isText) refuseContext(options);
  const key = await currentPrivateKey(options, io);
  try {
    const message = await readInput(file, io, isText ? MAX_JWS_MESSAGE_BYTES : MAX_MESSAGE_BYTES, SIGN_A_DIGEST);
    const signature = await checkedSignature(key, message, options);
    const bytes = typeof signature === 'string' ? fromText(signature) : signature;
    await writeResults(
      [{ field: 'signature', path: options.out, bytes, isText, isPrivate: false }],
      describeKey(key),
      options,
      io,
    );
  } finally {
    wipeKey(key);
  }
}

async function readSignature(options: VerifyOptions, io: Io): Promise<Signature> {
  const bytes = decodeAny((await readCurrent(options.signature, QUERY.signature, options, io)).bytes);
  const text = textOf(bytes).replace(/\s+/g, '');
  if (!COMPACT_JWS.test(text)) return bytes;
  refuseContext(options);
  return text;
}

function explainInvalid(signature: Signature, { algorithm }: PublicKey): string {
  const expected = algorithm.type === 'signature' ? algorithm.signatureLength : undefined;
  return typeof signature !== 'string' && expected !== undefined && signature.length !== expected
    ? `the signature has ${signature.length} bytes, and one by an ${algorithm.name} key has ${expected}`
    : 'the signature was not made over this message with this key and signing context';
}

export async function verify(file: string, options: VerifyOptions, io: Io): Promise<void> {
  refuseStrayContext(options, [options.key, options.signature]);
  const signature = await readSignature(options, io);
  const message = await readInput(file, io, MAX_MESSAGE_BYTES, SIGN_A_DIGEST);

  let reason: string | undefined;
  for await (const material of readRevisions(options.key, QUERY.publicKey, options, io)) {
    const keys = await skippingDamaged(material, publicKeysIn(material, 'skip'), io);
    for (const key of keysOfType('signature', keys)) {
      if (await isValid(key, message, signature, options)) {
        const signer = describeKey(key);
        const text = `Valid: signed by ${signer.algorithm} key ${signer.keyFingerprint}`;
        const result = { verified: true, ...signer, current: material.isCurrent };
        printResult(io, options, result, material.isCurrent ? text : `${text}, which is not the current revision`);
        return;
      }
      reason ??= explainInvalid(signature, key);
    }
  }
  io.exitCode = EXIT.failure;
  printResult(io, options, { verified: false, reason }, `Invalid: ${reason ?? ''}`);
}
