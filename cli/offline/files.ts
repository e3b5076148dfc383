import type { Dirent } from 'node:fs';
import { mkdir, open, readdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';

/** The contents of files, by their paths under some folder. Paths are joined with `/` on every system. */
export type FileMap = ReadonlyMap<string, Uint8Array>;

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** What a folder holds; nothing if there is no such folder. */
export async function entriesOf(folder: string): Promise<Dirent[]> {
  try {
    return await readdir(folder, { withFileTypes: true });
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
}

/** The paths of the files under `root/folder`, relative to `root`. */
export async function listFiles(root: string, folder = ''): Promise<string[]> {
  let paths: string[] = [];
  for (const entry of await entriesOf(join(root, folder))) {
    const path = folder ? `${folder}/${entry.name}` : entry.name;
    if (entry.isDirectory()) paths = paths.concat(await listFiles(root, path));
    else paths.push(path);
  }
  return paths;
}

export async function readFiles(root: string, paths: readonly string[]): Promise<FileMap> {
  const files = new Map<string, Uint8Array>();
  for (const path of paths) files.set(path, await readFile(join(root, path)));
  return files;
}

export async function makePrivateFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o700 });
}

/** Creates a file that only its owner can read, and returns once it is on the disk. */
export async function writePrivateFile(path: string, bytes: Uint8Array): Promise<void> {
  await makePrivateFolder(dirname(path));
  const file = await open(path, 'wx', 0o600);
  try {
    await file.writeFile(bytes);
    await file.sync();
  } finally {
    await file.close();
  }
}
