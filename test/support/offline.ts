import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { formatManifests } from '../../cli/manifests/write.ts';
import { KIND_NAMES } from '../../shared/api/group.ts';
import { qubessec } from './command.ts';

/** A folder that is removed after the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Every file under a folder, as base64 by relative path. */
export function snapshot(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, 'base64')]));
}

/** A manifest of one of our kinds, which is given by its short name. */
export function manifest(shortName, name, spec = {}, metadata = {}) {
  const kind = Object.keys(KIND_NAMES).find((known) => KIND_NAMES[known].shortName === shortName);
  return { apiVersion: 'qubessec.io/v1', kind, metadata: { name, ...metadata }, spec };
}

export function secretManifest(name, fields) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, ...fields };
}

/** `annotations` come without their prefix. */
export function annotatedPod(name, annotations, image = 'app:1') {
  const prefixed = Object.entries(annotations).map(([key, value]) => [`qubessec.io/${key}`, value]);
  const metadata = { name, annotations: Object.fromEntries(prefixed) };
  return { apiVersion: 'v1', kind: 'Pod', metadata, spec: { containers: [{ name: 'app', image }] } };
}

/** Runs a command on manifests, given as text or as objects, from standard input. */
export function withInput(args, input) {
  return qubessec([...args, '-f', '-'], { stdin: typeof input === 'string' ? input : formatManifests(input) });
}

/** A `run` folder that does not exist yet. Paths are relative to one namespace in it. */
export function runFolder(namespace = 'default') {
  const out = join(scratchFolder(), 'out');
  const path = (...parts) => join(out, namespace, ...parts);
  return {
    out,
    path,
    run: (input, ...flags) => withInput(['run', '--out', out, ...flags], input),
    read: (file) => readFileSync(path(file)),
    stored: (kind, name) => JSON.parse(readFileSync(path('resources', kind.toLowerCase(), `${name}.json`), 'utf8')),
  };
}
