import { open } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import type { Io } from './io.ts';
import { UsageError } from './flags.ts';

/** The file name that stands for standard input or output. */
export const STANDARD_STREAM = '-';

/** A file or standard input, open for one pass. */
export interface Input {
  /** What to call it in a message. */
  readonly name: string;
  /** Unknown for a pipe. */
  readonly size: number | undefined;
  readonly chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export function inputName(path: string): string {
  return path === STANDARD_STREAM ? 'standard input' : JSON.stringify(path);
}

/** Describes a failed system call without Node's error code and call name, as in `Cannot read "a": permission denied.` */
export function fileError(action: string, name: string, error: unknown): QubessecError {
  const errno = error instanceof Error && 'errno' in error ? Number(error.errno) : 0;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
  return new QubessecError('file', `Cannot ${action} ${name}: ${reason}.`);
}

async function* withFileErrors(chunks: AsyncIterable<Uint8Array>, name: string): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } catch (error) {
    throw fileError('read', name, error);
  }
}

const claimedInputs = new WeakSet<Io>();

/** Calls `work` with a file, or standard input for `-`. The file is closed afterwards, however much of it was read. */
export async function withInput<T>(path: string, io: Io, work: (input: Input) => Promise<T>): Promise<T> {
  const name = inputName(path);
  if (path === STANDARD_STREAM) {
    if (claimedInputs.has(io))
      throw new UsageError('Only one input can come from standard input. Name a file for the other.');
    claimedInputs.add(io);
    return work({ name, size: undefined, chunks: withFileErrors(io.stdin, name) });
  }
  const fail = (error: unknown): never => {
    throw fileError('read', name, error);
  };
  const file = await open(path).catch(fail);
  const stream = file.createReadStream();
  try {
    const stats = await file.stat().catch(fail);
    if (stats.isDirectory()) fail('it is a folder');
    return await work({ name, size: stats.isFile() ? stats.size : undefined, chunks: withFileErrors(stream, name) });
  } finally {
    // This closes the file. It is not awaited, because a read from a named pipe may never return.
    stream.destroy();
  }
}

/** The first `length` bytes of an input, or all of a shorter one, and an input that still starts with them. */
export async function peek(input: Input, length: number): Promise<[Buffer, Input]> {
  const rest = (async function* () {
    yield* input.chunks;
  })();
  const taken: Uint8Array[] = [];
  for (let total = 0; total < length;) {
    const next = await rest.next();
    if (next.done) break;
    taken.push(next.value);
    total += next.value.length;
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield* taken;
    yield* rest;
  }
  return [Buffer.concat(taken).subarray(0, length), { ...input, chunks: whole() }];
}

/** The whole of an input. Reading stops at `limit` bytes with an error, which `remedy` ends. */
export async function readAll({ name, chunks }: Input, limit: number, remedy = ''): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > limit) {
      throw new QubessecError('too_large', `Cannot read ${name}: it is over ${limit / 2 ** 20} MiB. ${remedy}`.trim());
    }
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

/** The whole of a file, or of standard input for `-`. */
export async function readInput(path: string, io: Io, limit: number, remedy?: string): Promise<Uint8Array> {
  return withInput(path, io, (input) => readAll(input, limit, remedy));
}
