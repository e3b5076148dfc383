/* The values that the flags of `seal` give. No message quotes a flag's argument, which may hold one. */
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fromText } from '../../shared/bytes.ts';
import { MAX_SEALED_BYTES } from '../../shared/crypto/sealed-value.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isEntryName } from '../../shared/kubernetes/names.ts';
import { quote } from '../../shared/problems.ts';
import { UsageError } from '../io/flags.ts';
import { fileError, inputName, readInput, STANDARD_STREAM } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { promptHidden } from '../io/prompt.ts';
import { readEnvFile } from './env-file.ts';

export interface ValueOptions {
  readonly fromLiteral?: readonly string[];
  readonly fromFile?: readonly string[];
  readonly fromEnvFile?: readonly string[];
  readonly prompt?: readonly string[];
}

type Value = readonly [key: string, bytes: Uint8Array];

const KEY_FORM = 'A key has letters, digits, "-", "_" and ".".';

export function hasValueFlags({ fromLiteral, fromFile, fromEnvFile, prompt }: ValueOptions): boolean {
  return [fromLiteral, fromFile, fromEnvFile, prompt].some(Boolean);
}

function splitAtEquals(argument: string): [key: string | undefined, rest: string] {
  const index = argument.indexOf('=');
  return index < 0 ? [undefined, argument] : [argument.slice(0, index), argument.slice(index + 1)];
}

function readLiteral(argument: string): Value {
  const [key = '', value] = splitAtEquals(argument);
  if (!isEntryName(key)) throw new UsageError(`--from-literal takes KEY=VALUE. ${KEY_FORM}`);
  // Node has already replaced the bytes of an argument that are not UTF-8.
  if (value.includes('\uFFFD')) throw new UsageError(`The value of ${quote(key)} is not UTF-8. Use --from-file.`);
  return [key, fromText(value)];
}

async function readValueFile(key: string, path: string, io: Io): Promise<Value> {
  if (!isEntryName(key))
    throw new UsageError(`--from-file takes KEY=PATH, or a file that is named like a key. ${KEY_FORM}`);
  return [key, await readInput(path, io, MAX_SEALED_BYTES, 'A Secret holds no more.')];
}

async function* readFiles(argument: string, io: Io): AsyncGenerator<Value> {
  const [key, path] = splitAtEquals(argument);
  if (path === STANDARD_STREAM) {
    yield await readValueFile(key ?? '', path, io);
    return;
  }
  const stats = await stat(path).catch((error: unknown) => {
    // What follows "=" may be a value that was meant for --from-literal.
    throw fileError(
      'read',
      key === undefined ? inputName(path) : `the file that --from-file gives for ${quote(key)}`,
      error,
    );
  });
  if (key !== undefined || !stats.isDirectory()) {
    yield await readValueFile(key ?? basename(path), path, io);
    return;
  }
  // Unlike kubectl we follow links, since every file of a mounted Secret is one.
  for (const name of (await readdir(path)).sort()) {
    if ((await stat(join(path, name))).isFile()) yield await readValueFile(name, join(path, name), io);
  }
}

async function* readGiven(options: ValueOptions, io: Io): AsyncGenerator<Value> {
  yield* options.fromLiteral?.map(readLiteral) ?? [];
  for (const argument of options.fromFile ?? []) yield* readFiles(argument, io);
  for (const path of options.fromEnvFile ?? []) {
    for (const [key, value] of await readEnvFile(path, io)) yield [key, fromText(value)];
  }
  for (const key of options.prompt ?? []) {
    const value = await promptHidden(`Value of ${key}`, io);
    if (value === '') throw new UsageError(`Nothing was typed. For an empty value, use --from-literal ${key}=`);
    yield [key, fromText(value)];
  }
}

export async function readValues(options: ValueOptions, io: Io): Promise<Map<string, Uint8Array>> {
  if (options.prompt?.some((key) => !isEntryName(key))) throw new UsageError(`--prompt takes only a key. ${KEY_FORM}`);
  if (options.prompt && !io.stdin.isTTY) {
    throw new UsageError('--prompt needs a terminal. To pipe a value in, use --from-file KEY=-');
  }
  const values = new Map<string, Uint8Array>();
  for await (const [key, bytes] of readGiven(options, io)) {
    if (values.has(key)) throw new QubessecError('invalid_secret', `The key ${quote(key)} is given twice. Remove one.`);
    values.set(key, bytes);
  }
  if (values.size === 0) throw new QubessecError('invalid_secret', 'The input holds no values.');
  return values;
}
