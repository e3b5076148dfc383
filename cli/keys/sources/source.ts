import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fromText } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { shellWord } from '../../../shared/problems.ts';
import type { ClusterOptions } from '../../cluster/connection.ts';
import { fileError, inputName, readInput, STANDARD_STREAM } from '../../io/input.ts';
import type { Io } from '../../io/io.ts';
import { UsageError } from '../../io/flags.ts';
import { textOf } from '../../io/encodings.ts';
import { type PassphraseOptions, unlock } from '../passphrase.ts';
import { entriesHolding, type Material, type MaterialQuery, parseReference, QUERY } from './material.ts';

export type SourceOptions = ClusterOptions & PassphraseOptions;

/** A Secret holds at most 1 MiB, which its manifest spells in base64, perhaps twice and in UTF-16. */
export const MAX_SOURCE_BYTES = 8 * 2 ** 20;

/** In YAML, or in JSON on any number of lines. A note above a PEM key does not pass for one. */
const LOOKS_LIKE_MANIFEST = /(^[ \t]*|")apiVersion"? ?:/m;

/** `NAME` or `NAMESPACE/NAME`, as in an annotation. */
const LOOKS_LIKE_OBJECT_NAME = /^[a-z\d][a-z\d-]*(\/[a-z\d-]+)?$/;

/** A public key as the age program takes it after `-r`. The shortest has 62 characters. */
function isAgeRecipient(source: string): boolean {
  return /^age1[a-z\d]{58,}$/.test(source) && !existsSync(source);
}

async function isFolder(path: string): Promise<boolean> {
  return path !== STANDARD_STREAM && (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

async function* fromFolder(folder: string, query: MaterialQuery, io: Io): AsyncGenerator<Material> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw fileError('read', inputName(folder), error);
  });
  for (const [index, entry] of entriesHolding(query, names, `the folder ${inputName(folder)}`).entries()) {
    const path = join(folder, entry);
    yield { name: inputName(path), bytes: await readInput(path, io, MAX_SOURCE_BYTES), isCurrent: index === 0 };
  }
}

/** What is wanted from a file that has been read: the file itself, unless it is a saved Secret or resource. */
export async function fromFile(
  name: string,
  bytes: Uint8Array,
  query: MaterialQuery,
  options: SourceOptions,
  io: Io,
): Promise<Material[]> {
  const text = textOf(bytes);
  if (!LOOKS_LIKE_MANIFEST.test(text)) {
    const material = { name, bytes, isCurrent: true };
    return [query === QUERY.privateKey || query === QUERY.publicKey ? await unlock(material, options, io) : material];
  }
  const { fromManifest } = await import('./manifest.ts');
  return fromManifest(name, fromText(text), query);
}

/** Whether the source is a plain file or standard input, and not a folder or an object in the cluster. */
export async function isFile(source: string): Promise<boolean> {
  return !parseReference(source) && !isAgeRecipient(source) && !(await isFolder(source));
}

/**
 * Every revision that a source holds, the current one first. A source is a file, `-`, a folder of a Secret's entries,
 * a saved Secret or resource, an age recipient, or `KIND/NAME` in the cluster.
 * Kept revisions are read only if they are asked for.
 */
export async function* readRevisions(
  source: string,
  query: MaterialQuery,
  options: SourceOptions,
  io: Io,
): AsyncGenerator<Material> {
  const reference = parseReference(source);
  if (reference) {
    // Guessing could encrypt to a key that the user never meant.
    if (existsSync(source)) {
      throw new UsageError(
        `${inputName(source)} is both a path here and a name in the cluster. For the path write ${shellWord(`./${source}`)}; for the cluster, work in another folder.`,
      );
    }
    const { fromCluster } = await import('./cluster.ts');
    yield* fromCluster(reference, query, options, io);
  } else if (isAgeRecipient(source)) {
    yield { name: 'the age key on the command line', bytes: fromText(source), isCurrent: true };
  } else if (await isFolder(source)) {
    yield* fromFolder(source, query, io);
  } else if (LOOKS_LIKE_OBJECT_NAME.test(source) && !existsSync(source)) {
    const hint = 'To name an object in the cluster, begin with its kind, as in qkkp/NAME or qkkp/NAMESPACE/NAME.';
    throw new QubessecError('file', `Cannot read ${inputName(source)}: no such file or directory. ${hint}`);
  } else {
    const bytes = await readInput(source, io, MAX_SOURCE_BYTES, `That is too large for a ${query.noun}.`);
    yield* await fromFile(inputName(source), bytes, query, options, io);
  }
}

export async function readCurrent(
  source: string,
  query: MaterialQuery,
  options: SourceOptions,
  io: Io,
): Promise<Material> {
  for await (const material of readRevisions(source, query, options, io)) return material;
  throw new QubessecError('missing_entry', `There is no ${query.noun} in ${inputName(source)}.`);
}
