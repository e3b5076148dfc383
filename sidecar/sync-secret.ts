import { wipe } from '../shared/bytes.ts';
import { quote } from '../shared/problems.ts';
import type { Runtime } from './runtime.ts';
import { type ServedStep, servedFiles } from './synced-files.ts';

/** The note of which generation of a folder the app knows of. */
function noteOf({ folder }: ServedStep): string {
  return `announced/${folder}`;
}

/** Brings a folder up to date, and returns the name of its contents. */
export async function serve(step: ServedStep, { volume, secret }: Runtime): Promise<string> {
  const files = await servedFiles(step, secret);
  try {
    const generation = volume.swap(step.folder, files, step.fileMode);
    if (volume.readState(noteOf(step)) === undefined) volume.writeState(noteOf(step), generation);
    return generation;
  } finally {
    wipe(...Object.values(files));
  }
}

/** The note is written last, so a call that a crash or a silent app cut short is made again. */
async function announce(step: ServedStep, generation: string, { volume, log }: Runtime): Promise<void> {
  if (volume.readState(noteOf(step)) === generation) return;
  if (step.reloadURL) {
    const { callReloadUrl } = await import('./reload.ts');
    const status = await callReloadUrl(step.reloadURL, step.folder);
    if (status >= 300) log.warn(`The reload URL of ${quote(step.folder)} answered with status ${status}.`);
  }
  volume.writeState(noteOf(step), generation);
  log.info(`The files of ${quote(step.folder)} have changed.`);
}

/** Follows renewals and rotations. A Secret that has gone bad leaves the files as they are. */
export function keepServing(step: ServedStep, host: Runtime): void {
  if (!step.secret) return;
  const secret = host.secret(step.secret);
  let announced: string | undefined;
  secret.follow(async () => {
    try {
      // Taken before the entries are read, so that a change meanwhile is found by the next look.
      const version = secret.version();
      if (version === announced) return;
      await announce(step, await serve(step, host), host);
      announced = version;
    } catch (error) {
      host.log.warn(`The update of ${quote(step.folder)} will be tried again.`, error);
    }
  }, host.signal);
}
