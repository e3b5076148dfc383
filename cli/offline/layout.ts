/*
 *   NAMESPACE/secrets/NAME/ENTRY          a Secret's entry, as raw bytes
 *   NAMESPACE/resources/KIND/NAME.json    a stored object; a Secret's is without its data
 *   NAMESPACE/pods/POD/...                what the app finds under its mount path
 *
 * Folders made by any earlier version must open, so none of this may change.
 */
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { KIND_NAMES } from '../../shared/api/group.ts';
import { fromText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isDnsLabel, isEntryName } from '../../shared/kubernetes/names.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';

/** Stands in for the namespace of a policy or a Namespace. No namespace can have this name. */
const CLUSTER_SCOPE = '_cluster';
const KIND_FOLDERS = [...Object.keys(KIND_NAMES), 'Namespace', 'Secret', 'Pod'].map((kind) => kind.toLowerCase());
/** File systems allow 255 bytes, which a name of 253 exceeds once it ends in `.json`. */
const MAX_STEM = 250;

/** Admission checks names first. This makes sure, where paths are made, that none leads out of the folder. */
export function joinSafely(...names: string[]): string {
  const unsafe = names.find((name) => !isEntryName(name));
  if (unsafe !== undefined) throw new QubessecError('invalid_name', `${quote(unsafe)} cannot name a file.`);
  return names.join('/');
}

export function recordPath({ kind, namespace, name }: ObjectName): string {
  const stem = name.length <= MAX_STEM ? name : `${name.slice(0, 180)}_${digestOf(fromText(name))}`;
  return `${joinSafely(namespace || CLUSTER_SCOPE, 'resources', kind.toLowerCase(), stem)}.json`;
}

export function secretFolder({ namespace, name }: ObjectName): string {
  return joinSafely(namespace, 'secrets', name);
}

export function podFolder({ namespace, name }: ObjectName): string {
  return joinSafely(namespace, 'pods', name);
}

/** The folders that may hold files of ours under one top-level name. The user's other files are never read. */
export function foldersUnder(name: string): string[] {
  if (name !== CLUSTER_SCOPE && !isDnsLabel(name)) return [];
  return [`${name}/secrets`, `${name}/pods`, ...KIND_FOLDERS.map((kind) => `${name}/resources/${kind}`)];
}

export type FileRole =
  | { readonly holds: 'record' }
  | { readonly holds: 'entry' | 'pod file'; readonly owner: ObjectName; readonly file: string };

/** What a file under `foldersUnder` is. Undefined for one that we would not have made, such as `.DS_Store`. */
export function fileRoleOf(path: string): FileRole | undefined {
  const [namespace = '', area, name = '', ...rest] = path.split('/');
  const file = rest.join('/');
  if (area === 'resources') return /^[^./][^/]*\.json$/.test(file) ? { holds: 'record' } : undefined;
  if (rest.length === 0 || ![name, ...rest].every(isEntryName)) return undefined;
  if (area === 'pods') return { holds: 'pod file', owner: { kind: 'Pod', namespace, name }, file };
  return rest.length === 1 ? { holds: 'entry', owner: { kind: 'Secret', namespace, name }, file } : undefined;
}
