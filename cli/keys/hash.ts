import { createHash } from 'node:crypto';
import { requireTestedHash } from '../../shared/crypto/selftest/hashes.ts';
import { type Input, withInput } from '../io/input.ts';
import { type Io, type OutputOptions, print, printJson } from '../io/io.ts';
import { UsageError } from '../io/flags.ts';
import { withProgress } from '../io/progress.ts';
import type { HashFunction } from './options.ts';

export interface HashOptions extends OutputOptions {
  readonly algorithm: HashFunction;
  readonly length?: number;
}

export const MAX_DIGEST_BYTES = 2 ** 16;

function outputLength({ algorithm, length }: HashOptions): number | undefined {
  const { name, defaultLength } = algorithm;
  if (length === undefined) return defaultLength;
  if (defaultLength === undefined)
    throw new UsageError(`The length of ${name} is fixed. Drop --length, or use shake256.`);
  if (length < 1 || length > MAX_DIGEST_BYTES) throw new UsageError(`--length must be from 1 to ${MAX_DIGEST_BYTES}.`);
  return length;
}

/** A line that `sha256sum --check` reads, which marks with a backslash that the name has escapes. */
function checksumLine(digest: string, file: string): string {
  const escaped = file.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  return `${escaped === file ? '' : '\\'}${digest}  ${escaped}`;
}

export async function hash(files: readonly string[], options: HashOptions, io: Io): Promise<void> {
  const { name, testedAs } = options.algorithm;
  const length = outputLength(options);
  requireTestedHash(testedAs);
  async function digestOf({ chunks }: Input): Promise<string> {
    const state = createHash(name, { outputLength: length });
    for await (const chunk of chunks) state.update(chunk);
    return state.digest('hex');
  }

  const digests = [];
  for (const file of files) {
    const digest = await withInput(file, io, (input) => withProgress('Hashing', input, io, digestOf));
    if (options.output === 'text') print(io, checksumLine(digest, file));
    digests.push({ file, algorithm: name, digest });
  }
  if (options.output === 'json') printJson(io, digests);
}
