// The Secrets that the kubelet mounts in the sidecar: reading one consistently, and noticing when it changes.
import { readFileSync, readdirSync, readlinkSync, watch } from 'node:fs';
import { join } from 'node:path';
import { QubessecError } from '../shared/errors.ts';
import { quote } from '../shared/problems.ts';
import { CURRENT_LINK, type FolderFiles, isMissing } from './volume.ts';

/** The polling interval, for nodes where inotify watches are used up or do not see the kubelet's writes, as in a sandboxed runtime. */
const RECHECK_MS = 30_000;

export interface MountedSecret {
  readonly name: string;
  /** Changes whenever the data does, and is cheap to ask for. */
  version(): string;
  /** The data of one version, as new copies for the caller to wipe. */
  read(): FolderFiles;
  /** Reports damage to the data that is no reason to stop. */
  readonly warn?: (message: string) => void;
}

export interface SecretWatchOptions {
  /** The version that the caller already has. Without it, `onChange` is called at once. */
  readonly since?: string;
  readonly onChange: () => Promise<void>;
  readonly onError: (error: unknown) => void;
  /** Ends the watch. */
  readonly signal: AbortSignal;
}

/** Remembers what `load` makes of a Secret, or its failure, until the Secret changes. Loads never overlap. */
export function cachePerVersion<Value>(secret: MountedSecret, load: () => Promise<Value>): () => Promise<Value> {
  let cached: { version: string; value: Promise<Value> } | undefined;
  return () => {
    const version = secret.version();
    if (cached?.version !== version) cached = { version, value: cached?.value.then(load, load) ?? load() };
    return cached.value;
  };
}

export function requireEntry(secret: MountedSecret, entries: FolderFiles, entry: string): Uint8Array {
  const bytes = entries[entry];
  if (bytes) return bytes;
  throw new QubessecError(
    'missing_entry',
    `Secret ${quote(secret.name)} has no key ${quote(entry)}. Restore it from a backup, or raise the revision of its resource.`,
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

  /** Calls `onChange` for each new version, never twice at once. A call that fails is repeated at the next check. */
  watch({ since, onChange, onError, signal }: SecretWatchOptions): void {
    let handled = since;
    const check = async (): Promise<void> => {
      // Read before `onChange` reads the data, so that the next check finds a change that happens in between.
      const version = this.version();
      if (version === handled) return;
      await onChange();
      handled = version;
    };
    let queue = Promise.resolve();
    const enqueue = (): void => {
      queue = queue.then(check).catch(onError);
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
