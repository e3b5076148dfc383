import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, fchmodSync, fsyncSync, linkSync, openSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { existsSync, lstatSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { QubessecError } from '../../shared/errors.ts';
import { fileError, STANDARD_STREAM } from './input.ts';
import type { Io } from './io.ts';
import { UsageError } from './flags.ts';

const PRIVATE_MODE = 0o600;
/** The umask narrows this, as for any new file. */
const PUBLIC_MODE = 0o666;

export interface Output {
  /** A file, or `-` for standard output. */
  readonly path: string;
  readonly isPrivate: boolean;
  /** For a file that is edited, which must keep the mode that it has. */
  readonly mode?: number;
  readonly content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Runs file system calls, and turns their failure into a readable error. */
function writing<T>(path: string, calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    throw error instanceof QubessecError ? error : fileError('write', JSON.stringify(path), error);
  }
}

function refuseExisting(path: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })) return;
  throw new QubessecError(
    'file_exists',
    `${JSON.stringify(path)} exists. Choose another name, or add --force to replace it.`,
  );
}

/** Whether the path takes bytes as they come: standard output, a device such as /dev/null, or a named pipe. */
function isStream(path: string): boolean {
  if (path === STANDARD_STREAM) return true;
  const stats = writing(path, () => statSync(path, { throwIfNoEntry: false }));
  if (stats?.isDirectory()) throw fileError('write', JSON.stringify(path), 'it is a folder');
  return stats !== undefined && !stats.isFile();
}

/** Where a path leads once links are followed, whether or not the file exists yet. */
function resolvedPath(path: string): string {
  if (isStream(path)) return path;
  const follow = (place: string): string => (existsSync(place) ? realpathSync(place) : resolve(place));
  return follow(join(follow(dirname(path)), basename(path)));
}

function checkOutputs(paths: readonly string[], force: boolean): void {
  if (paths.includes('')) throw new UsageError('The name of an output file is empty.');
  if (new Set(paths.map(resolvedPath)).size < paths.length) {
    throw new UsageError('Two results cannot go to the same place. Name a different file for each.');
  }
  for (const path of paths) {
    if (!isStream(path) && !force) writing(path, () => refuseExisting(path));
  }
}

async function writeStandardOutput({ content }: Output, io: Io): Promise<void> {
  for await (const chunk of content) {
    // A copy, because a pipe may still be holding the bytes when the caller wipes them.
    if (!io.stdout.write(Buffer.from(chunk))) await once(io.stdout, 'drain');
  }
}

/** Writes `file`, which is the output's own path or a draft of it. */
async function writeFile(file: string, { path, isPrivate, mode, content }: Output): Promise<void> {
  const isDraft = file !== path;
  // Opened synchronously, so that an interrupt cannot fall between the clean-up and the file's creation.
  const descriptor = writing(path, () => openSync(file, isDraft ? 'wx' : 'w', isPrivate ? PRIVATE_MODE : PUBLIC_MODE));
  try {
    if (mode !== undefined) writing(path, () => fchmodSync(descriptor, mode));
    for await (const chunk of content) writing(path, () => writeFileSync(descriptor, chunk));
    if (isDraft) writing(path, () => fsyncSync(descriptor));
  } finally {
    closeSync(descriptor);
  }
}

/** Unlike a rename, a link fails if the name was taken while the draft was being written. */
function publishIfAbsent(draft: string, path: string): void {
  try {
    linkSync(draft, path);
  } catch {
    refuseExisting(path);
    // The name is free, so this is a file system without hard links.
    renameSync(draft, path);
  }
}

/**
 * Writes a command's results. Each file is drafted under a hidden name beside its own, and takes that name only once
 * all are whole, so a failure or an interrupt leaves no part of a result and harms no file that was there.
 */
export async function writeOutputs(outputs: readonly Output[], force: boolean, io: Io): Promise<void> {
  checkOutputs(
    outputs.map(({ path }) => path),
    force,
  );
  const drafts: { draft: string; target: string }[] = [];
  const removeDrafts = (): void => drafts.forEach(({ draft }) => rmSync(draft, { force: true }));
  const streams = outputs.filter(({ path }) => isStream(path));
  const files = outputs.filter((output) => !streams.includes(output));

  // With no draft to remove, signals keep their default effect, which also ends a write that is blocked.
  const release = files.length > 0 ? io.onInterrupt(removeDrafts) : undefined;
  try {
    for (const output of files) {
      const target = force && existsSync(output.path) ? realpathSync(output.path) : output.path;
      const draft = join(dirname(target), `.qubessec-${randomBytes(8).toString('hex')}.partial`);
      drafts.push({ draft, target });
      await writeFile(draft, output);
    }
    for (const output of streams) {
      await (output.path === STANDARD_STREAM ? writeStandardOutput(output, io) : writeFile(output.path, output));
    }
    for (const { draft, target } of drafts)
      writing(target, () => (force ? renameSync : publishIfAbsent)(draft, target));
  } finally {
    removeDrafts();
    release?.();
  }
}
