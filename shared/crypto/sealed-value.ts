/*
 * One value of a QuantumSealedSecret: base64 of the recipient (32 bytes) and an HPKE message. Users keep these in Git,
 * so the format can never change. docs/reference/formats.md describes it for other implementations.
 */
import { setImmediate } from 'node:timers/promises';
import { concatBytes, fromBase64, fromText, toBase64, toHex } from '../bytes.ts';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import { TAG_LENGTH } from './aead.ts';
import { algorithmsOf } from './algorithms.ts';
import { digestOfParts, fingerprintOfDigest } from './fingerprint.ts';
import { DECRYPTION_FAILED, open, seal, type HpkeOptions } from './hpke.ts';
import type { PrivateKey, PublicKey } from './key.ts';
import { recipientOf } from './recipient.ts';

/** The API server's limit on the values of one Secret, added up. */
export const MAX_SEALED_BYTES = 1024 * 1024;

const LABEL = 'qubessec.io/v1 sealed secret';
const RECIPIENT_BYTES = 32;
const MIN_VALUE_BYTES =
  RECIPIENT_BYTES + Math.min(...algorithmsOf('kem').map(({ ciphertextLength }) => ciphertextLength)) + TAG_LENGTH;
/** Two digests do not share this many hex digits by chance. */
const RESEMBLING_DIGITS = 16;
const MAX_ENTRIES_NAMED = 20;
/** A resource can have a thousand values, and other requests must not wait for them all. */
const VALUES_PER_TURN = 8;

/** The only place where a value opens. */
export interface SealedScope {
  readonly namespace: string;
  readonly name: string;
  readonly serviceAccounts?: readonly string[] | undefined;
}

/** Entries that did not open for the same reason. */
export interface SealedFailure {
  readonly entries: readonly string[];
  /** With `unknown-key` the values may be intact: none of the given keys is their `recipient`. */
  readonly cause: 'malformed' | 'undecryptable' | 'unknown-key';
  readonly recipient?: string;
  /** Names the entries and the likely cause. For `unknown-key` the caller adds the remedy. */
  readonly message: string;
}

export interface OpenedValues {
  readonly opened: Map<string, Uint8Array>;
  readonly failures: SealedFailure[];
}

function optionsFor({ namespace, name, serviceAccounts = [] }: SealedScope, entry: string): HpkeOptions {
  const parts = [namespace, name, entry, serviceAccounts.toSorted().join(',')].map(fromText);
  return { aead: 'AES-256-GCM', info: concatBytes(fromText(LABEL), digestOfParts(parts)) };
}

export async function sealValue(
  publicKey: PublicKey,
  scope: SealedScope,
  entry: string,
  plaintext: Uint8Array,
): Promise<string> {
  const message = await seal(publicKey, plaintext, optionsFor(scope, entry));
  return toBase64(concatBytes(Buffer.from(recipientOf(publicKey), 'hex'), message));
}

function parseValue(text: string): { recipient: string; message: Uint8Array } | undefined {
  const bytes = fromBase64(text);
  if (!bytes || bytes.length < MIN_VALUE_BYTES) return undefined;
  return { recipient: toHex(bytes.subarray(0, RECIPIENT_BYTES)), message: bytes.subarray(RECIPIENT_BYTES) };
}

/** The SHA-256, as hex, of the public key that a value was sealed for. Undefined if the text is no sealed value. */
export function recipientOfSealed(text: string): string | undefined {
  return parseValue(text)?.recipient;
}

/** The different recipients of several values. */
export function recipientsOfSealed(values: readonly (readonly [entry: string, text: string])[]): string[] {
  return [...new Set(values.flatMap(([, text]) => recipientOfSealed(text) ?? []))];
}

/**
 * Whether a value's recipient is this one, or a damaged copy of it. An edit there would otherwise look like a key that
 * has to be restored, and the user would search for a key that never existed.
 */
export function resemblesRecipient(given: string, known: string): boolean {
  return given.includes(known.slice(0, RESEMBLING_DIGITS)) || given.includes(known.slice(-RESEMBLING_DIGITS));
}

async function openValue(
  keys: ReadonlyMap<string, PrivateKey>,
  scope: SealedScope,
  entry: string,
  text: string,
): Promise<Uint8Array | Pick<SealedFailure, 'cause' | 'recipient'>> {
  const value = parseValue(text);
  if (!value) return { cause: 'malformed' };
  const { recipient, message } = value;
  const key = keys.get(recipient);
  if (!key) {
    const isDamaged = [...keys.keys()].some((known) => resemblesRecipient(recipient, known));
    return isDamaged ? { cause: 'malformed' } : { cause: 'unknown-key', recipient };
  }
  try {
    return await open(key, message, optionsFor(scope, entry));
  } catch (error) {
    if (error instanceof QubessecError && error.code === DECRYPTION_FAILED) return { cause: 'undecryptable' };
    throw error;
  }
}

/** Opens each value with the key that it names. The caller wipes what is opened, even if there are failures. */
export async function openSealedValues(
  privateKeys: readonly PrivateKey[],
  scope: SealedScope,
  values: Iterable<readonly [entry: string, text: string]>,
): Promise<OpenedValues> {
  const keys = new Map(privateKeys.map((key) => [recipientOf(key), key]));
  const opened = new Map<string, Uint8Array>();
  const failed = new Map<string, Omit<SealedFailure, 'message'>>();
  for (const [index, [entry, text]] of [...values].entries()) {
    if ((index + 1) % VALUES_PER_TURN === 0) await setImmediate();
    const result = await openValue(keys, scope, entry, text);
    if (result instanceof Uint8Array) {
      opened.set(entry, result);
      continue;
    }
    const reason = result.recipient ?? result.cause;
    failed.set(reason, { ...result, entries: [...(failed.get(reason)?.entries ?? []), entry] });
  }
  const failures = [...failed.values()].map((failure) => ({
    ...failure,
    message: describeFailure(failure, scope, opened.size > 0),
  }));
  return { opened, failures };
}

/** Never quotes a value: it may be a plaintext that was put there by mistake. */
function describeFailure(
  { entries, cause, recipient = '' }: Omit<SealedFailure, 'message'>,
  { namespace, name, serviceAccounts }: SealedScope,
  haveOthersOpened: boolean,
): string {
  const named = entries.slice(0, MAX_ENTRIES_NAMED).map(quote);
  if (entries.length > named.length) named.push(`${entries.length - named.length} more`);
  const [subject, was, it] =
    entries.length === 1 ? [`value ${named.join()}`, 'was', 'it'] : [`values ${named.join(', ')}`, 'were', 'they'];
  if (cause === 'unknown-key') {
    return `${subject} ${was} sealed for the key with fingerprint ${quote(fingerprintOfDigest(recipient))}`;
  }
  const remedy = 'Seal again with "qubessec seal".';
  if (cause === 'malformed') return `${subject} cannot be read: ${it} ${was} cut, edited or never sealed. ${remedy}`;
  if (haveOthersOpened) {
    const causes = 'renamed, cut, edited, or copied from another sealed secret';
    return `${subject} cannot be opened, though the others can. Most likely ${it} ${was} ${causes}. ${remedy}`;
  }
  const accounts = serviceAccounts ? `service accounts ${quote(serviceAccounts)}` : 'no service accounts';
  const here = `namespace ${quote(namespace)}, name ${quote(name)} and ${accounts}`;
  const causes = `sealed for another namespace, name, Secret key or list of service accounts, or else ${was} cut or edited`;
  return `${subject} cannot be opened for ${here}. Most likely ${it} ${was} ${causes}. ${remedy}`;
}
