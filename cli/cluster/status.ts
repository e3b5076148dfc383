import { isResourceKind } from '../../shared/api/group.ts';
import { keyOf } from '../../shared/kubernetes/objects.ts';
import { EXIT, type Io, type OutputFormat, print, printJson, formatTable, warn } from '../io/io.ts';
import { billOfMaterials } from './cbom.ts';
import type { Connection } from './connection.ts';
import { DryRuns } from './dry-runs.ts';
import { takeInventory, type InventoryItem } from './inventory.ts';
import { describeUnchecked, Reader } from './reader.ts';
import { takeSnapshot } from './snapshot.ts';

export interface StatusOptions {
  readonly output: OutputFormat | 'cyclonedx';
  readonly strict?: boolean;
}

const HEADER = ['NAME', 'STATUS', 'ALGORITHM', 'REVISION', 'FINGERPRINT', 'EXPIRES'];

/** A resource goes under the nearest thing that it is made from, and a workload or a Pod under each key that it uses. */
function childrenByParent(items: readonly InventoryItem[]): Map<InventoryItem | undefined, InventoryItem[]> {
  const children = new Map<InventoryItem | undefined, InventoryItem[]>();
  // Only an earlier item can be a parent, so resources that wait for each other still make a tree.
  const earlier = new Map<string, { item: InventoryItem; position: number }>();
  for (const [position, item] of items.entries()) {
    const found = item.dependsOn.flatMap((name) => earlier.get(keyOf(name)) ?? []);
    const sources = found.sort((left, right) => right.position - left.position).map((source) => source.item);
    for (const parent of new Set(!isResourceKind(item.kind) && sources.length > 0 ? sources : [sources[0]])) {
      const siblings = children.get(parent) ?? [];
      siblings.push(item);
      children.set(parent, siblings);
    }
    earlier.set(keyOf(item), { item, position });
  }
  return children;
}

/** The tree as a table, with the findings below it. `namespace` is empty when the items come from all of them. */
export function formatTree(items: readonly InventoryItem[], namespace: string): string {
  const children = childrenByParent(items);
  const title = (item: InventoryItem): string => `${item.kind} ${namespace ? '' : `${item.namespace}/`}${item.name}`;
  const rowsOf = (item: InventoryItem, branch: string, indent: string): string[][] => {
    const status = item.findings.length > 0 ? `${item.status} (!)` : item.status;
    const facts = [item.algorithm, item.revision, item.fingerprint, item.notAfter].map((fact) => String(fact ?? ''));
    const below = (children.get(item) ?? []).flatMap((child, index, all) =>
      index === all.length - 1
        ? rowsOf(child, `${indent}└─ `, `${indent}   `)
        : rowsOf(child, `${indent}├─ `, `${indent}│  `),
    );
    return [[branch + title(item), status, ...facts], ...below];
  };
  const rows = (children.get(undefined) ?? []).flatMap((root) => rowsOf(root, '', ''));
  const findings = items.flatMap((item) => item.findings.map((text) => `(!) ${title(item)}: ${text}`));
  const notes = items.flatMap((item) => item.notes.map((text) => `Note: ${title(item)}: ${text}`));
  const remarks = [...findings, ...notes];
  return [formatTable([HEADER, ...rows]), ...(remarks.length > 0 ? ['', ...remarks] : [])].join('\n');
}

export async function status({ client, namespace }: Connection, options: StatusOptions, io: Io): Promise<void> {
  const reader = new Reader(client);
  const snapshot = await takeSnapshot(reader, namespace, io.now());
  const items = await takeInventory(snapshot, { reader, dryRuns: new DryRuns(reader) });
  const { unchecked } = reader;
  const where = namespace ? `namespace ${namespace}. Add -A to look in all` : 'any namespace';
  if (options.output === 'cyclonedx') printJson(io, billOfMaterials(items, io.now()));
  else if (options.output === 'json') printJson(io, { items, unchecked });
  else print(io, items.length > 0 ? formatTree(items, namespace) : `There are no keys in ${where}.`);
  for (const gap of unchecked) warn(io, describeUnchecked(gap));
  const isClean = unchecked.length === 0 && items.every(({ findings }) => findings.length === 0);
  if (options.strict && !isClean) io.exitCode = EXIT.failure;
}
