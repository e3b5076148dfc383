import { keyOf } from '../../shared/kubernetes/objects.ts';
import { type Io, type OutputFormat, print, printJson, formatTable } from '../io/io.ts';
import { billOfMaterials } from './cbom.ts';
import type { Connection } from './connection.ts';
import { takeInventory, type InventoryItem } from './inventory.ts';

export interface StatusOptions {
  readonly output: OutputFormat | 'cyclonedx';
}

const HEADER = ['NAME', 'STATUS', 'ALGORITHM', 'REVISION', 'FINGERPRINT', 'EXPIRES'];

/** A resource goes under the nearest thing that it is made from, and a Pod under each key that it uses. */
function childrenByParent(items: readonly InventoryItem[]): Map<InventoryItem | undefined, InventoryItem[]> {
  const children = new Map<InventoryItem | undefined, InventoryItem[]>();
  // Only an earlier item can be a parent, so resources that wait for each other still make a tree.
  const earlier = new Map<string, { item: InventoryItem; position: number }>();
  for (const [position, item] of items.entries()) {
    const found = item.dependsOn.flatMap((name) => earlier.get(keyOf(name)) ?? []);
    const sources = found.sort((left, right) => right.position - left.position).map((source) => source.item);
    for (const parent of new Set(item.kind === 'Pod' && sources.length > 0 ? sources : [sources[0]])) {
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
  return [formatTable([HEADER, ...rows]), ...(findings.length > 0 ? ['', ...findings] : [])].join('\n');
}

export async function status(connection: Connection, { output }: StatusOptions, io: Io): Promise<void> {
  const { namespace } = connection;
  const items = await takeInventory(connection, io);
  if (output === 'cyclonedx') printJson(io, billOfMaterials(items, io.now()));
  else if (output === 'json') printJson(io, { items });
  else if (items.length > 0) print(io, formatTree(items, namespace));
  else
    print(io, `There are no keys in ${namespace ? `namespace ${namespace}. Add -A to look in all` : 'any namespace'}.`);
}
