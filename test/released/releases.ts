// The releases that today's code must stay compatible with, and their builds.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from '../cluster/harness/places.ts';
import { capture, output } from '../cluster/harness/processes.ts';

/** A line here adds a release to the test of public names and to the upgrade test. */
export const RELEASES = [
  // Oldest first.
  { version: '0.1.0', commit: '730c7cb971311e3b8a6e84b0a68a0044ec217430' },
];

const BUILDS = join(CACHE, 'releases');

/** The committed list of a release's public names. */
export const namesFile = ({ version }) => join(import.meta.dirname, 'names', `${version}.txt`);
export const namesOf = (release) => readFileSync(namesFile(release), 'utf8').trim().split(/\r?\n/);

/** The folder with a release's files and its dist/. The first call on a machine builds it, and needs the npm registry. */
export async function builtRelease({ version, commit }) {
  const folder = join(BUILDS, commit);
  if (existsSync(folder)) return folder;

  const archive = await capture('git', ['archive', commit]);
  if (archive.code !== 0) {
    const remedy = 'Use a git clone, and if it is shallow run: git fetch --unshallow';
    throw new Error(
      `Release ${version} is built from commit ${commit}, which is not here. ${remedy}\n${archive.stderr}`,
    );
  }
  console.error(`Building release ${version}`);
  mkdirSync(BUILDS, { recursive: true });
  // Renamed last, so that an interrupted build is not taken for a finished one.
  const cwd = mkdtempSync(`${folder}.partial-`);
  try {
    await output('tar', ['-x', '-f', '-'], { cwd, input: archive.bytes });
    await output('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
    await output('npm', ['run', 'build'], { cwd });
    rmSync(join(cwd, 'node_modules'), { recursive: true });
    if (!existsSync(folder)) renameSync(cwd, folder);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  return folder;
}
