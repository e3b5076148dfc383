import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { QubessecError } from '../../shared/errors.ts';
import { STANDARD_STREAM, fileError, inputName, readInput } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { UsageError, type ManifestOptions } from '../io/flags.ts';
import { describeFinding, type Finding } from './findings.ts';
import { parseManifests, type Manifest } from './manifest.ts';
import { MAX_FILE_BYTES, ManifestError } from './yaml.ts';

const MANIFEST_FILE = /\.(json|ya?ml)$/;

async function filesInFolder(folder: string, recursive: boolean): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    throw fileError('read', inputName(folder), error);
  });
  const files: string[] = [];
  for (const entry of entries.sort((left, right) => (left.name < right.name ? -1 : 1))) {
    const path = join(folder, entry.name);
    if (!entry.isDirectory() && MANIFEST_FILE.test(entry.name)) files.push(path);
    if (entry.isDirectory() && recursive) files.push(...(await filesInFolder(path, true)));
  }
  return files;
}

async function filesAt(path: string, recursive: boolean): Promise<string[]> {
  if (/^https?:\/\//.test(path)) throw new UsageError('-f does not download. Pipe the text in, with -f -.');
  const stats = path === STANDARD_STREAM ? undefined : await stat(path).catch(() => undefined);
  if (!stats?.isDirectory()) return [path];
  const files = await filesInFolder(path, recursive);
  if (files.length > 0) return files;
  const remedy = recursive ? '' : ' Add -R to read the folders inside it.';
  throw new QubessecError('no_manifests', `Folder ${inputName(path)} holds no .yaml, .yml or .json file.${remedy}`);
}

/** Reads all that `-f` names. A file that does not parse gives one finding and no objects. */
export async function scanManifests(
  options: ManifestOptions,
  io: Io,
): Promise<{ manifests: Manifest[]; findings: Finding[] }> {
  let manifests: Manifest[] = [];
  const findings: Finding[] = [];
  for (const given of options.filename) {
    for (const path of await filesAt(given, options.recursive ?? false)) {
      const file = path === STANDARD_STREAM ? '<stdin>' : path;
      const bytes = await readInput(path, io, MAX_FILE_BYTES, 'Split it into several files.');
      try {
        manifests = manifests.concat(parseManifests(file, bytes));
      } catch (error) {
        if (!(error instanceof ManifestError)) throw error;
        findings.push({ severity: 'error', file, line: error.line, message: error.message });
      }
    }
  }
  // A generator that failed upstream in a pipe must not look like a success.
  if (manifests.length + findings.length === 0) throw new QubessecError('no_manifests', 'The input holds no objects.');
  return { manifests, findings };
}

/** Reads all that `-f` names, or fails: the file that does not parse may hold the policy that the others must obey. */
export async function readManifests(options: ManifestOptions, io: Io): Promise<Manifest[]> {
  const { manifests, findings } = await scanManifests(options, io);
  if (findings.length === 0) return manifests;
  const lines = ['Nothing was done, because the input cannot be read:', ...findings.map(describeFinding)];
  throw new QubessecError('invalid_manifest', lines.join('\n'));
}
