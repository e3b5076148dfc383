/*
 * A key and the record that describes it are separate files, and must change together. So every change is first written
 * under DRAFT, which one rename turns into JOURNAL. A run that dies before that rename has changed nothing; after it,
 * the next run finishes the work.
 */
import { lstat, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { QubessecError } from '../../shared/errors.ts';
import { type FileMap, hasCode, listFiles, makePrivateFolder, writePrivateFile } from './files.ts';

const DRAFT = '.draft';
const JOURNAL = '.journal';

export interface Changes {
  readonly writes: FileMap;
  readonly removals: readonly string[];
}

async function removeWithEmptyParents(root: string, path: string): Promise<void> {
  await rm(join(root, path), { force: true });
  try {
    for (let folder = dirname(path); folder !== '.'; folder = dirname(folder)) await rmdir(join(root, folder));
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST', 'ENOENT')) throw error;
  }
}

/** Carries out the changes that were committed, and discards those that were not. It can be repeated from any point. */
export async function recover(root: string): Promise<void> {
  const writes = join(root, JOURNAL, 'write');
  for (const path of await listFiles(writes)) {
    await makePrivateFolder(dirname(join(root, path)));
    await rename(join(writes, path), join(root, path));
  }
  for (const path of await listFiles(join(root, JOURNAL, 'remove'))) await removeWithEmptyParents(root, path);
  for (const folder of [JOURNAL, DRAFT]) await rm(join(root, folder), { recursive: true, force: true });
}

/**
 * Throws unless each new file has a free place under real folders. A link could lead out of the folder, or onto keys
 * that were never read; anything else in the way would leave a journal that cannot be carried out.
 */
export async function checkPathsAreFree(root: string, newPaths: readonly string[]): Promise<void> {
  const isFolder = new Map<string, boolean>();
  for (const path of newPaths) {
    const parts = path.split('/');
    parts.forEach((_, index) => isFolder.set(parts.slice(0, index + 1).join('/'), index < parts.length - 1));
  }
  for (const [path, folder] of isFolder) {
    const found = await lstat(join(root, path)).catch((error: unknown) => {
      if (!hasCode(error, 'ENOENT')) throw error;
    });
    if (!found || (folder && found.isDirectory())) continue;
    const what = found.isSymbolicLink() ? 'is a link' : 'is in the way';
    throw new QubessecError('folder_blocked', `${path} ${what}, so nothing was changed; move it away`);
  }
}

/** Makes the changes certain to happen. They show once `recover` has run. */
export async function commit(root: string, { writes, removals }: Changes): Promise<void> {
  for (const [path, bytes] of writes) await writePrivateFile(join(root, DRAFT, 'write', path), bytes);
  for (const path of removals) await writePrivateFile(join(root, DRAFT, 'remove', path), new Uint8Array());
  await rename(join(root, DRAFT), join(root, JOURNAL));
}
