import * as fs from 'node:fs';
import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { equalBytes, wipe } from '../shared/bytes.ts';

/** The contents of one folder, by name. */
export type FolderFiles = Readonly<Record<string, Uint8Array>>;

/** The kubelet's name for the link to a volume's current files. Programs that reload certificates watch for it. */
export const CURRENT_LINK = '..data';
/** No key's folder starts with a dot. A later version of the sidecar resumes from what this one leaves here. */
const STATE = '.state';

export function isMissing(error: unknown): boolean {
  return error instanceof Error && 'code' in error && error.code === 'ENOENT';
}

function unlessMissing<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/**
 * The tmpfs that the app reads. Everything is written to a staging path and then renamed into place, so neither the app nor a
 * sidecar that was killed finds part of a file or part of a folder. Paths are relative to the volume.
 */
export class KeyVolume {
  readonly #root: string;
  readonly #staging: string;

  constructor(root: string) {
    this.#root = root;
    this.#staging = join(root, STATE, 'staging');
    fs.mkdirSync(join(root, STATE), { recursive: true });
    this.#clearStaging();
  }

  pathOf(path: string): string {
    return join(this.#root, path);
  }

  has(path: string): boolean {
    return fs.existsSync(this.pathOf(path));
  }

  read(path: string): Uint8Array {
    return fs.readFileSync(this.pathOf(path));
  }

  list(folder: string): string[] {
    return unlessMissing(() => fs.readdirSync(this.pathOf(folder))) ?? [];
  }

  makeFolder(folder: string): void {
    fs.mkdirSync(this.pathOf(folder), { recursive: true });
  }

  /** Makes a folder of plain files, which must not exist yet. */
  create(folder: string, files: FolderFiles, mode: number): void {
    this.#place(folder, (staging) => {
      fs.mkdirSync(staging);
      for (const [name, bytes] of Object.entries(files)) {
        fs.writeFileSync(join(staging, name), bytes, { mode });
        // The umask may have taken bits away.
        fs.chmodSync(join(staging, name), mode);
      }
    });
  }

  remove(path: string): void {
    unlessMissing(() => fs.renameSync(this.pathOf(path), this.#staging));
    this.#clearStaging();
  }

  /**
   * Makes or updates a folder whose files change together, as the kubelet does. Returns the name of their generation.
   * That is random: a container that may not read the files can list it, and could test guesses against a digest.
   */
  swap(folder: string, files: FolderFiles, mode: number): string {
    const previous = unlessMissing(() => fs.readlinkSync(this.pathOf(join(folder, CURRENT_LINK))));
    const generation = previous && this.#holds(join(folder, previous), files) ? previous : `..${randomUUID()}`;
    if (generation !== previous) {
      this.create(join(folder, generation), files, mode);
      this.#link(join(folder, CURRENT_LINK), generation);
      // The previous generation stays, since a reader may have followed the link and not yet opened the file.
      const kept = [CURRENT_LINK, generation, previous, ...Object.keys(files)];
      for (const name of this.list(folder)) if (!kept.includes(name)) this.remove(join(folder, name));
    }
    for (const name of Object.keys(files)) {
      if (!this.has(join(folder, name))) this.#link(join(folder, name), join(CURRENT_LINK, name));
    }
    for (const name of this.list(folder)) {
      if (name.startsWith('..') && name !== CURRENT_LINK && name !== generation) this.#fireWatches(join(folder, name));
    }
    return generation;
  }

  /** State files let the sidecar resume after its container restarts. They hold nothing secret. */
  readState(name: string): string | undefined {
    return unlessMissing(() => fs.readFileSync(this.pathOf(join(STATE, name)), 'utf8'));
  }

  writeState(name: string, text: string): void {
    this.#place(join(STATE, name), (staging) => fs.writeFileSync(staging, text));
  }

  removeState(name: string): void {
    this.remove(join(STATE, name));
  }

  #holds(folder: string, files: FolderFiles): boolean {
    const names = new Set(this.list(folder));
    const isSame = ([name, bytes]: [string, Uint8Array]): boolean => {
      if (!names.has(name)) return false;
      const stored = this.read(join(folder, name));
      const isEqual = equalBytes(stored, bytes);
      wipe(stored);
      return isEqual;
    };
    return names.size === Object.keys(files).length && Object.entries(files).every(isSame);
  }

  /**
   * An inotify watch on `tls.crt` follows the links to the file of one generation, and on a Secret volume it fires when
   * the kubelet deletes that file. Putting a copy in its place does the same, and leaves the path readable.
   */
  #fireWatches(generationFolder: string): void {
    for (const name of this.list(generationFolder)) {
      const path = join(generationFolder, name);
      this.#place(path, (staging) => fs.copyFileSync(this.pathOf(path), staging));
    }
  }

  #link(path: string, target: string): void {
    this.#place(path, (staging) => fs.symlinkSync(target, staging));
  }

  #place(path: string, make: (staging: string) => void): void {
    try {
      make(this.#staging);
      this.makeFolder(dirname(path));
      fs.renameSync(this.#staging, this.pathOf(path));
    } catch (error) {
      this.#clearStaging();
      throw error;
    }
  }

  #clearStaging(): void {
    fs.rmSync(this.#staging, { recursive: true, force: true });
  }
}
