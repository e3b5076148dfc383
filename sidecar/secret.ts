import { readFileSync, readdirSync, readlinkSync, watch } from 'node:fs';
import { join } from 'node:path';
import { QubessecError } from '../shared/errors.ts';
import { quote } from '../shared/problems.ts';
import { CURRENT_LINK, type FolderFiles, isMissing } from './volume.ts';

/** For where inotify is used up, or does not see the kubelet's writes, as in a sandboxed runtime. */
const RECHECK_MS = 30_000;

export interface MountedSecret {
  readonly name: string;
  /** Changes whenever the entries do, and is cheap to ask for. */
  version(): string;
  /** The entries of one version, as new copies for the caller to wipe. */
  read(): FolderFiles;
  /** Reports a fault in the entries that is no reason to stop. */
  readonly warn?: (message: string) => void;
}

export function requireEntry(secret: MountedSecret, entries: FolderFiles, entry: string): Uint8Array {
  const bytes = entries[entry];
  if (bytes) return bytes;
  throw new QubessecError(
    'missing_entry',
    `Secret ${quote(secret.name)} has no entry ${quote(entry)}. Restore it from a backup, or raise the revision of its resource.`,
  );
}

/** A Secret as the kubelet projects it: each version in a folder of its own, and a link to the current one. */
export class ProjectedSecret implements MountedSecret {
  readonly name: string;
  readonly warn: (message: string) => void;
  readonly #folder: string;

  constructor(secretsFolder: string, name: string, warn: (message: string) => void) {
    this.name = name;
    this.warn = warn;
    this.#folder = join(secretsFolder, name);
  }

  version(): string {
    try {
      return readlinkSync(join(this.#folder, CURRENT_LINK));
    } catch (error) {
      if (!isMissing(error)) throw error;
      throw new QubessecError('missing_secret', `Secret ${quote(this.name)} is not mounted. Create the Pod anew.`);
    }
  }

  read(): FolderFiles {
    for (;;) {
      const version = this.version();
      const folder = join(this.#folder, version);
      try {
        const entries = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))] as const);
        // The kubelet deletes a version as soon as it has linked the next, so the listing may have been cut short.
        if (this.version() === version) return Object.fromEntries(entries);
      } catch (error) {
        if (this.version() === version) throw error;
      }
    }
  }

  /** Calls `check` whenever the Secret may have changed, never twice at once, until `signal` aborts. */
  follow(check: () => Promise<void>, signal: AbortSignal): void {
    let queue = Promise.resolve();
    const enqueue = (): void => {
      queue = queue.then(check);
    };
    const timer = setInterval(enqueue, RECHECK_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
    try {
      const watcher = watch(this.#folder, { signal }, (_event, name) => {
        if (name === CURRENT_LINK) enqueue();
      });
      watcher.on('error', () => watcher.close());
    } catch {
      // The timer does the job, more slowly.
    }
    enqueue();
  }
}
