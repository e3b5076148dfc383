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

/** One file of the input, not yet parsed. */
export interface ManifestFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

export async function readManifestFile(path: string, io: Io): Promise<ManifestFile> {
  return { path, bytes: await readInput(path, io, MAX_FILE_BYTES, 'Split it into several files.') };
}

export async function* readManifestFiles(options: ManifestOptions, io: Io): AsyncGenerator<ManifestFile> {
  for (const given of options.filename) {
    for (const path of await filesAt(given, options.recursive ?? false)) yield await readManifestFile(path, io);
  }
}

/** A file that does not parse gives one finding and no objects. */
export function scanFile({ path, bytes }: ManifestFile): { manifests: Manifest[]; findings: Finding[] } {
  const file = path === STANDARD_STREAM ? '<stdin>' : path;
  try {
    return { manifests: parseManifests(file, bytes), findings: [] };
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    return { manifests: [], findings: [{ severity: 'error', file, line: error.line, message: error.message }] };
  }
}

/** Reads all that `-f` names. */
export async function scanManifests(
  options: ManifestOptions,
  io: Io,
): Promise<{ manifests: Manifest[]; findings: Finding[] }> {
  let manifests: Manifest[] = [];
  const findings: Finding[] = [];
  for await (const file of readManifestFiles(options, io)) {
    const scanned = scanFile(file);
    manifests = manifests.concat(scanned.manifests);
    findings.push(...scanned.findings);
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
