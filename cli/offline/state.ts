import canonicalize from 'canonicalize';
import { fromText, toBase64, toText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord, keyOf, type KubeObject, nameOf, type Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { FileMap } from './files.ts';
import { joinSafely, fileRoleOf, podFolder, recordPath, secretFolder } from './layout.ts';

/** All that a folder holds, each part under the `keyOf` its object. */
export interface State {
  readonly objects: Map<string, KubeObject>;
  readonly podFiles: Map<string, FileMap>;
}

export function emptyState(): State {
  return { objects: new Map(), podFiles: new Map() };
}

function parseRecord(path: string, bytes: Uint8Array): KubeObject {
  try {
    const value: unknown = JSON.parse(toText(bytes));
    const object = value as KubeObject;
    if (isRecord(value) && recordPath(nameOf(object)) === path) return object;
  } catch {
    // Whatever is wrong with the file, the remedy is the same.
  }
  const remedy = 'Restore it from a backup, or use another folder. Nothing was changed.';
  throw new QubessecError(
    'damaged_folder',
    `The file ${quote(path)} does not hold the object that it names. ${remedy}`,
  );
}

/** A Secret whose entries were deleted is gone. Its record alone does not count. */
function hasLostItsEntries({ kind, data }: Secret): boolean {
  return kind === 'Secret' && data === undefined;
}

export function stateFromFiles(files: FileMap): State {
  const objects = new Map<string, KubeObject>();
  const podFiles = new Map<string, Map<string, Uint8Array>>();
  for (const [path, bytes] of files) {
    if (fileRoleOf(path)?.holds !== 'record') continue;
    const object = parseRecord(path, bytes);
    objects.set(keyOf(nameOf(object)), object);
  }
  for (const [path, bytes] of files) {
    const role = fileRoleOf(path);
    if (!role || role.holds === 'record') continue;
    const { kind, ...metadata } = role.owner;
    const key = keyOf(role.owner);
    if (role.holds === 'pod file') {
      podFiles.set(key, (podFiles.get(key) ?? new Map<string, Uint8Array>()).set(role.file, bytes));
    } else {
      // Entries with no record make a plain Secret, which admission will refuse to overwrite.
      const stored: Secret = objects.get(key) ?? { apiVersion: 'v1', kind, metadata };
      const secret: Secret = { ...stored, data: { ...stored.data, [role.file]: toBase64(bytes) } };
      objects.set(key, secret);
    }
  }
  for (const [key, object] of objects) if (hasLostItsEntries(object)) objects.delete(key);
  return { objects, podFiles };
}

/** Keys are sorted, so that equal objects are equal files. */
function recordOf(object: KubeObject): Uint8Array {
  const sorted: unknown = JSON.parse(canonicalize(object) ?? '');
  return fromText(`${JSON.stringify(sorted, undefined, 2)}\n`);
}

function filesOfObject(object: Secret, podFiles: FileMap = new Map()): [string, Uint8Array][] {
  const name = nameOf(object);
  const entries = object.kind === 'Secret' ? Object.entries(object.data ?? {}) : [];
  // A Secret with no entries has no folder, so its record says that this is as it should be.
  const record = object.kind === 'Secret' ? { ...object, data: entries.length === 0 ? {} : undefined } : object;
  const files: [string, Uint8Array][] = [[recordPath(name), recordOf(record)]];
  for (const [entry, value] of entries) {
    files.push([`${secretFolder(name)}/${joinSafely(entry)}`, Buffer.from(value, 'base64')]);
  }
  for (const [path, bytes] of podFiles) files.push([`${podFolder(name)}/${joinSafely(...path.split('/'))}`, bytes]);
  return files;
}

export function filesOfState({ objects, podFiles }: State): FileMap {
  return new Map([...objects].flatMap(([key, object]) => filesOfObject(object, podFiles.get(key))));
}
