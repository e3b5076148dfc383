import { type Io, type OutputFormat, print, printJson } from '../io.ts';
import { billOfMaterials } from './cbom.ts';
import type { Connection } from './connection.ts';
import { takeInventory } from './inventory.ts';
import { formatTree } from './tree.ts';

export interface StatusOptions {
  readonly output: OutputFormat | 'cyclonedx';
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
