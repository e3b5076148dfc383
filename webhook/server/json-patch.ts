import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../shared/kubernetes/objects.ts';

export type PatchOperation = { op: 'add' | 'replace'; path: string; value: unknown } | { op: 'remove'; path: string };

function pointer(parent: string, key: string): string {
  return `${parent}/${/[~/]/.test(key) ? key.replaceAll('~', '~0').replaceAll('/', '~1') : key}`;
}

function own(record: Record<string, unknown>, key: string): unknown {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

/** Kubernetes tells the items of its lists apart by name. */
function isSameItem(before: unknown, after: unknown): boolean {
  if (before === after) return true;
  if (isRecord(before) && isRecord(after) && typeof before.name === 'string') return before.name === after.name;
  return isDeepStrictEqual(before, after);
}

function compareLists(before: unknown[], after: unknown[], path: string, operations: PatchOperation[]): void {
  let kept = 0;
  after.forEach((item, index) => {
    const mayBeNew = after.length - index > before.length - kept;
    if (mayBeNew && !isSameItem(before[kept], item))
      operations.push({ op: 'add', path: `${path}/${index}`, value: item });
    else compare(before[kept++], item, `${path}/${index}`, operations);
  });
}

function compareRecords(
  before: Record<string, unknown>,
  after: Record<string, unknown>,
  path: string,
  operations: PatchOperation[],
): void {
  let kept = 0;
  for (const key in after) {
    const value = after[key];
    if (value === undefined) continue;
    const old = own(before, key);
    if (old === undefined) {
      operations.push({ op: 'add', path: pointer(path, key), value });
      continue;
    }
    kept++;
    if (old !== value) compare(old, value, pointer(path, key), operations);
  }
  const keys = Object.keys(before);
  if (kept === keys.length) return;
  for (const key of keys) {
    if (own(after, key) === undefined) operations.push({ op: 'remove', path: pointer(path, key) });
  }
}

function compare(before: unknown, after: unknown, path: string, operations: PatchOperation[]): void {
  if (before === after) return;
  if (isRecord(before) && isRecord(after)) compareRecords(before, after, path, operations);
  else if (Array.isArray(before) && Array.isArray(after) && after.length >= before.length) {
    compareLists(before, after, path, operations);
  } else operations.push({ op: 'replace', path, value: after });
}

/**
 * The JSON Patch that turns one object into another. The libraries compare lists by position, so a sidecar put first
 * would rewrite every init container after it. Here it is one `add`, and parts that both objects share cost nothing.
 */
export function patchBetween(before: object, after: object): PatchOperation[] {
  const operations: PatchOperation[] = [];
  compare(before, after, '', operations);
  return operations;
}
