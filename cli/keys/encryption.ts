import { type HpkeOptions, DECRYPTION_FAILED, open, seal } from '../../shared/crypto/hpke.ts';
import { requireKem } from '../../shared/crypto/kem.ts';
import type { Key, PublicKey, PrivateKey } from '../../shared/crypto/key.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { ClusterOptions } from '../cluster/connection.ts';
import { type Input, STANDARD_STREAM, readAll, withInput } from '../io/input.ts';
import { type Io, printJson } from '../io/io.ts';
import { UsageError } from '../io/flags.ts';
import { decryptAge, encryptAge, encryptArmored } from './age/file.ts';
import { currentPublicKeys, describeKey, keysOfType, withPrivateKeys } from './keys.ts';
import { writeOutputs } from '../io/output.ts';
import { withProgress } from '../io/progress.ts';
import type { ResultOptions } from './results.ts';

export interface DecryptOptions extends ResultOptions, ClusterOptions, HpkeOptions {
  readonly key: readonly string[];
  readonly format: 'age' | 'hpke';
}

export interface EncryptOptions extends DecryptOptions {
  readonly armor?: boolean;
}

/** HPKE seals a message in one piece, in memory. */
const MAX_HPKE_BYTES = 32 * 2 ** 20;
/** More than any KEM's ciphertext and the tag, so whatever `encrypt` writes `decrypt` can read. */
const OVERHEAD_ALLOWANCE = 2 ** 20;
const HPKE_ONLY = ['aead', 'info', 'aad'] as const;

async function* encryptHpke(
  input: Input,
  keys: readonly PublicKey[],
  options: HpkeOptions,
): AsyncGenerator<Uint8Array> {
  const [key, another] = keys;
  if (!key || another) throw new UsageError('An HPKE message has one recipient. Give one key, or leave out --format.');
  yield await seal(key, await readAll(input, MAX_HPKE_BYTES, 'Leave out --format for a file of this size.'), options);
}

async function* decryptHpke(
  input: Input,
  keys: readonly PrivateKey[],
  options: HpkeOptions,
): AsyncGenerator<Uint8Array> {
  const message = await readAll(
    input,
    MAX_HPKE_BYTES + OVERHEAD_ALLOWANCE,
    'If it is an age file, leave out --format.',
  );
  for (const [index, key] of keys.entries()) {
    try {
      yield await open(key, message, options);
      return;
    } catch (error) {
      const mayBeForAnotherKey = error instanceof QubessecError && error.code === DECRYPTION_FAILED;
      if (!mayBeForAnotherKey || index === keys.length - 1) throw error;
    }
  }
}

function checkUsage(options: DecryptOptions): void {
  if (options.output === 'json' && options.out === STANDARD_STREAM) {
    throw new UsageError('The data and the report of -o json cannot share standard output. Name a file with --out.');
  }
  // Ignoring one of these flags would let the user believe that it protects the file.
  const misplaced = options.format === 'age' && HPKE_ONLY.find((name) => options[name] !== undefined);
  if (misplaced) throw new UsageError(`An age file has no --${misplaced}. Leave it out, or add --format hpke.`);
}

function requireKems(keys: readonly Key[]): void {
  for (const { algorithm } of keys) requireKem(algorithm);
}

interface FileTransform {
  readonly label: string;
  readonly isPrivate: boolean;
  readonly convert: (input: Input) => AsyncIterable<Uint8Array>;
}

/** Passes a file through a transform to `--out`, and returns how many bytes came out. */
async function pipeFile(file: string, transform: FileTransform, options: DecryptOptions, io: Io): Promise<number> {
  let bytes = 0;
  async function* counted(input: Input): AsyncGenerator<Uint8Array> {
    for await (const chunk of transform.convert(input)) {
      bytes += chunk.length;
      yield chunk;
    }
  }
  const write = (input: Input): Promise<void> =>
    writeOutputs(
      [{ path: options.out, isPrivate: transform.isPrivate, content: counted(input) }],
      options.force ?? false,
      io,
    );

  // The progress line would land in the middle of the data.
  const sharesTerminal = options.out === STANDARD_STREAM && io.stdout.isTTY;
  await withInput(file, io, (input) =>
    sharesTerminal ? write(input) : withProgress(transform.label, input, io, write),
  );
  return bytes;
}

export async function encrypt(file: string, options: EncryptOptions, io: Io): Promise<void> {
  checkUsage(options);
  const { format, armor, out } = options;
  if (format === 'hpke' && armor) throw new UsageError('Only an age file has armor. Leave out --armor or --format.');
  if (out === STANDARD_STREAM && io.stdout.isTTY && !armor) {
    throw new UsageError('The result is binary. Name a file with --out, pipe it, or add --armor for text.');
  }

  const keys: PublicKey[] = [];
  for (const source of options.key) keys.push(...(await currentPublicKeys(source, options, io)));
  requireKems(keys);
  const toAge = armor ? encryptArmored : encryptAge;
  const convert: FileTransform['convert'] = (input) =>
    format === 'hpke' ? encryptHpke(input, keys, options) : toAge(input, keys);
  const bytes = await pipeFile(file, { label: 'Encrypting', isPrivate: false, convert }, options, io);
  if (options.output === 'json') printJson(io, { file: out, format, bytes, recipients: keys.map(describeKey) });
}

export async function decrypt(file: string, options: DecryptOptions, io: Io): Promise<void> {
  checkUsage(options);
  const { format, out } = options;
  const bytes = await withPrivateKeys(options.key, options, io, (given) => {
    const keys = keysOfType('kem', given);
    requireKems(keys);
    const convert: FileTransform['convert'] = (input) =>
      format === 'hpke' ? decryptHpke(input, keys, options) : decryptAge(input, keys);
    return pipeFile(file, { label: 'Decrypting', isPrivate: true, convert }, options, io);
  });
  if (options.output === 'json') printJson(io, { file: out, format, bytes });
}
