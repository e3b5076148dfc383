import { toHex, wipe } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import * as kem from '../../shared/crypto/kem.ts';
import { recipientOf, keysForRecipient } from '../../shared/crypto/recipient.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { inputName, STANDARD_STREAM } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { UsageError } from '../io/flags.ts';
import { decodeAny } from '../io/encodings.ts';
import { currentPublicKeys, type KeyOptions, onlyKey, withPrivateKeys } from './keys.ts';
import { writeResults, type CommandResult, type ResultOptions } from './results.ts';
import { QUERY } from './sources/material.ts';
import { readCurrent } from './sources/source.ts';

export interface EncapsulateOptions extends KeyOptions, ResultOptions {
  readonly ciphertext?: string;
}

export interface DecapsulateOptions extends KeyOptions, ResultOptions {
  readonly recipient?: Uint8Array;
}

function secretResult(bytes: Uint8Array, { out }: ResultOptions): CommandResult {
  return { field: 'sharedSecret', path: out, bytes, isPrivate: true };
}

export async function encapsulate(options: EncapsulateOptions, io: Io): Promise<void> {
  if (options.ciphertext === undefined && options.output !== 'json') {
    throw new UsageError('Name a file for the ciphertext with --ciphertext, or print both results with -o json.');
  }
  const key = onlyKey(await currentPublicKeys(options.key, options, io), inputName(options.key));
  const { ciphertext, sharedSecret } = await kem.encapsulate(key);
  const results = [
    { field: 'ciphertext', path: options.ciphertext ?? STANDARD_STREAM, bytes: ciphertext, isPrivate: false },
    secretResult(sharedSecret, options),
  ];
  const summary = {
    algorithm: key.algorithm.name,
    recipient: recipientOf(key),
    fingerprint: fingerprintOf(sharedSecret),
  };
  await writeResults(results, summary, options, io).finally(() => wipe(sharedSecret));
}

/** A wrong key gives a wrong secret and no error, so with several to choose from we never guess. */
function chooseKey(keys: readonly PrivateKey[], recipient: string | undefined, source: string): PrivateKey {
  const [key, another] = keysForRecipient(keys, recipient);
  if (key && !another) return key;
  const problem =
    recipient === undefined
      ? `There are ${keys.length} keys in ${inputName(source)}. Say with --recipient which the ciphertext was made for.`
      : `The ciphertext was made for ${recipient}, which is not a key in ${inputName(source)}.`;
  const listing = keys.map((each) => `\n  ${recipientOf(each)}`).join('');
  throw new QubessecError('unknown_recipient', `${problem} It has, the current one first:${listing}`);
}

export async function decapsulate(source: string, options: DecapsulateOptions, io: Io): Promise<void> {
  const ciphertext = await readCurrent(source, QUERY.ciphertext, options, io);
  const recipient = options.recipient ? toHex(options.recipient) : ciphertext.recipient;
  if (ciphertext.recipient !== undefined && ciphertext.recipient !== recipient) {
    const problem = `The ciphertext of ${ciphertext.name} was made for ${ciphertext.recipient}.`;
    throw new QubessecError('unknown_recipient', `${problem} Leave out --recipient.`);
  }

  await withPrivateKeys([options.key], options, io, async (keys) => {
    const key = chooseKey(keys, recipient, options.key);
    const secret = await kem.decapsulate(key, decodeAny(ciphertext.bytes));
    const summary = { algorithm: key.algorithm.name, recipient: recipientOf(key), fingerprint: fingerprintOf(secret) };
    await writeResults([secretResult(secret, options)], summary, options, io).finally(() => wipe(secret));
  });
}
