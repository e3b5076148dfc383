import { wipe } from '../../shared/bytes.ts';
import type { KdfAlgorithm } from '../../shared/crypto/algorithms.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { type HkdfOptions, deriveKey } from '../../shared/crypto/kdf.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { ClusterOptions } from '../cluster/connection.ts';
import type { Io } from '../io/io.ts';
import { UsageError } from '../io/flags.ts';
import { decode, type ByteEncoding, ENCODINGS } from '../io/encodings.ts';
import { writeResults, type ResultOptions } from './results.ts';
import { type Material, QUERY } from './sources/material.ts';
import { readCurrent } from './sources/source.ts';

export interface DeriveOptions extends HkdfOptions, ResultOptions, ClusterOptions {
  readonly algorithm: KdfAlgorithm;
  readonly inputEncoding?: ByteEncoding;
}

/** Every supported KEM gives a secret of this length. */
const SHARED_SECRET_LENGTH = 32;
/** The same minimum as for a QuantumDerivedKey. */
const MIN_KEY_LENGTH = 16;

/** A wrong guess at the encoding would silently give a wrong key, so we guess only if the result is 32 bytes long. */
function secretIn({ name, bytes }: Material, encoding: ByteEncoding | undefined): Uint8Array {
  // Random bytes are as good as never all letters and digits, so this is a shorter secret in hex or base64.
  if (!encoding && bytes.length === SHARED_SECRET_LENGTH && decode(bytes, 'base64')) {
    const problem = `Its ${bytes.length} bytes could be the secret itself, or text that spells a shorter one`;
    throw new QubessecError('invalid_secret', `Cannot use ${name}. ${problem}. Add --input-encoding.`);
  }
  const secret = encoding
    ? decode(bytes, encoding)
    : ENCODINGS.map((each) => decode(bytes, each)).find((reading) => reading?.length === SHARED_SECRET_LENGTH);
  if (secret && secret.length > 0) return secret;

  const problem = encoding
    ? `It is not ${encoding}. Check --input-encoding.`
    : `Its ${bytes.length} bytes are not a shared secret of ${SHARED_SECRET_LENGTH}, in raw, hex or base64 form. For a secret of another length, add --input-encoding.`;
  throw new QubessecError(
    'invalid_secret',
    `Cannot use ${name}. ${bytes.length === 0 || secret ? 'It is empty.' : problem}`,
  );
}

export async function derive(source: string, options: DeriveOptions, io: Io): Promise<void> {
  const { algorithm, length } = options;
  if (length < MIN_KEY_LENGTH || length > algorithm.maxLength) {
    throw new UsageError(`--length must be from ${MIN_KEY_LENGTH} to ${algorithm.maxLength} for ${algorithm.name}.`);
  }
  const material = await readCurrent(source, QUERY.sharedSecret, options, io);
  const secret = secretIn(material, options.inputEncoding);
  const key = deriveKey(algorithm, secret, options);
  wipe(material.bytes, secret);

  const result = { field: 'key', path: options.out, bytes: key, isPrivate: true };
  const summary = { algorithm: algorithm.name, length, fingerprint: fingerprintOf(key) };
  await writeResults([result], summary, options, io).finally(() => wipe(key));
}
