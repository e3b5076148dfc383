import { existsSync } from 'node:fs';
import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { lock } from 'proper-lockfile';
import { equalBytes } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { fileError, inputName } from '../io/input.ts';
import { entriesOf, type FileMap, hasCode, listFiles, makePrivateFolder, readFiles } from './files.ts';
import { type Changes, checkPathsAreFree, commit, recover } from './journal.ts';
import { foldersUnder, fileRoleOf } from './layout.ts';
import { filesOfState, type State, stateFromFiles } from './state.ts';

/** The lock of a run that was killed is given up after this long. */
const STALE_LOCK_MS = 10_000;
const LOCK_WAIT_MS = 60_000;
const LOCK_RETRY_MS = 50;

/** Holds the folder's lock while `work` runs, after finishing whatever a run that died left undone. */
async function withLock<Value>(root: string, work: () => Promise<Value>): Promise<Value> {
  // A folder that cannot be written should fail at once, where the lock would be tried for a minute.
  await access(`${root}/.`, constants.W_OK);
  const release = await lock(root, {
    lockfilePath: join(root, '.lock'),
    stale: STALE_LOCK_MS,
    retries: { retries: LOCK_WAIT_MS / LOCK_RETRY_MS, factor: 1, minTimeout: LOCK_RETRY_MS },
  });
  try {
    await recover(root);
    return await work();
  } finally {
    await release();
  }
}

async function readFolder(root: string): Promise<FileMap> {
  const names = (await entriesOf(root)).filter((entry) => entry.isDirectory()).map(({ name }) => name);
  const paths = await Promise.all(names.flatMap(foldersUnder).map((folder) => listFiles(root, folder)));
  return readFiles(root, paths.flat().filter(fileRoleOf));
}

function changesBetween(before: FileMap, after: FileMap): Changes {
  const isSame = (path: string, bytes: Uint8Array): boolean => {
    const earlier = before.get(path);
    return earlier !== undefined && equalBytes(earlier, bytes);
  };
  return {
    writes: new Map([...after].filter(([path, bytes]) => !isSame(path, bytes))),
    removals: [...before.keys()].filter((path) => !after.has(path)),
  };
}

function isEmpty({ writes, removals }: Changes): boolean {
  return writes.size + removals.length === 0;
}

async function load(root: string): Promise<FileMap> {
  return existsSync(root) ? withLock(root, () => readFolder(root)) : new Map();
}

/** False, with nothing written, if the folder no longer holds `expected`. */
async function save(root: string, expected: FileMap, changes: Changes): Promise<boolean> {
  await makePrivateFolder(root);
  return withLock(root, async () => {
    if (!isEmpty(changesBetween(expected, await readFolder(root)))) return false;
    await checkPathsAreFree(
      root,
      [...changes.writes.keys()].filter((path) => !expected.has(path)),
    );
    await commit(root, changes);
    await recover(root);
    return true;
  });
}

function explain(root: string, error: unknown): never {
  if (!hasCode(error, 'ELOCKED')) throw fileError('use the folder', inputName(root), error);
  throw new QubessecError('folder_busy', `Another run has held ${inputName(root)} for a minute. Try again after it.`);
}

/**
 * Lets `change` work on a folder's state in memory, then stores all that it changed, or nothing. If another run got there
 * first, `change` runs again on that run's result. The lock is not held meanwhile: a slow signature blocks the timer
 * that keeps it fresh.
 */
export async function updateFolder<Value>(root: string, change: (state: State) => Promise<Value>): Promise<Value> {
  const fail = (error: unknown): never => explain(root, error);
  for (;;) {
    const files = await load(root).catch(fail);
    const state = stateFromFiles(files);
    // Compared with the state as it was read, not with the files, so that a file which is no part of it is left alone.
    const before = filesOfState(state);
    const result = await change(state);
    const changes = changesBetween(before, filesOfState(state));
    if (isEmpty(changes) || (await save(root, files, changes).catch(fail))) return result;
  }
}
