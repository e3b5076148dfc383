// Keeps a folder in step with its Secret through renewals and rotations, and tells the app through its reload URL.
import { wipe } from '../shared/bytes.ts';
import { quote } from '../shared/problems.ts';
import type { Runtime } from './runtime.ts';
import type { FolderFiles } from './volume.ts';

/** A step whose files are copies of what a Secret, or the plan, holds. */
export interface SyncedStep {
  readonly folder: string;
  readonly fileMode: number;
  readonly secret?: string | undefined;
  readonly reloadURL?: string | undefined;
}

export type FolderReader = () => FolderFiles | Promise<FolderFiles>;

/** The state file that records which generation of a folder the app has been told of. */
function notifiedFile({ folder }: SyncedStep): string {
  return `announced/${folder}`;
}

/** Brings a folder up to date, and returns its generation: a name for these contents. */
export async function syncFolder(step: SyncedStep, readFiles: FolderReader, { volume }: Runtime): Promise<string> {
  const files = await readFiles();
  try {
    const generation = volume.swap(step.folder, files, step.fileMode);
    // The app starts after the first generation is written, so it need not be told of that one.
    if (volume.readState(notifiedFile(step)) === undefined) volume.writeState(notifiedFile(step), generation);
    return generation;
  } finally {
    wipe(...Object.values(files));
  }
}

/** The state is written last, so that the call is repeated if the sidecar crashes or the app does not answer. */
export async function notifyApp(step: SyncedStep, generation: string, { volume, log }: Runtime): Promise<void> {
  if (volume.readState(notifiedFile(step)) === generation) return;
  if (step.reloadURL) {
    const { callReloadUrl } = await import('./reload.ts');
    const status = await callReloadUrl(step.reloadURL, step.folder);
    if (status >= 300) log.warn(`The reload URL of ${quote(step.folder)} answered with status ${status}.`);
  }
  volume.writeState(notifiedFile(step), generation);
  log.info(`The files of ${quote(step.folder)} have changed.`);
}

/** Syncs the folder whenever its Secret changes. While the Secret is damaged, the files stay as they are. */
export function watchSecret(step: SyncedStep, readFiles: FolderReader, runtime: Runtime): void {
  if (!step.secret) return;
  runtime.secret(step.secret).watch({
    onChange: async () => notifyApp(step, await syncFolder(step, readFiles, runtime), runtime),
    onError: (error) => runtime.log.warn(`The update of ${quote(step.folder)} will be tried again.`, error),
    signal: runtime.signal,
  });
}
