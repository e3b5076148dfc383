import { setTimeout as sleep } from 'node:timers/promises';
import { ANNOTATION } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import { type KubeObject, nameOf } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { hasStatus } from '../../webhook/cluster/port.ts';
import { ownerMark } from '../../webhook/secrets/ledger.ts';
import { formatTable, type Io, notice, type OutputOptions, printResult } from '../io.ts';
import type { Connection } from './connection.ts';
import { pathOf } from './listing.ts';
import { findOrphans, lastWritten, type Orphan } from './orphans.ts';

export interface PruneOptions extends OutputOptions {
  readonly delete?: boolean;
  /** In milliseconds. */
  readonly olderThan: number;
}

interface Row extends Orphan {
  state: 'unused' | 'kept' | 'deleted';
  reason: string | undefined;
}

type Wait = (milliseconds: number) => Promise<void>;

/** The API server stores a request within a minute or not at all. */
const REQUESTS_END_MS = 65_000;

function reasonToKeep({ secret, neededBy }: Orphan, { olderThan }: PruneOptions, now: Date): string | undefined {
  if (neededBy !== undefined) return `${neededBy} uses it`;
  return now.getTime() - lastWritten(secret) < olderThan ? 'written too recently; see --older-than' : undefined;
}

/** Undefined when the Secret is no longer as it was read. */
function unlessChanged<Result>(call: Promise<Result>): Promise<Result | undefined> {
  return call.catch((error: unknown) => {
    if (hasStatus(error, 404, 409)) return undefined;
    throw error;
  });
}

async function mark(client: Client, secret: KubeObject, now: Date): Promise<KubeObject | undefined> {
  const { resourceVersion } = secret.metadata;
  const patch = { metadata: { resourceVersion, annotations: { [ANNOTATION.pruning]: now.toISOString() } } };
  const marked = await unlessChanged(client.request('PATCH', pathOf(nameOf(secret)), patch));
  return marked as KubeObject | undefined;
}

async function remove(client: Client, secret: KubeObject): Promise<boolean> {
  const { uid, resourceVersion } = secret.metadata;
  const call = client.request('DELETE', pathOf(nameOf(secret)), { preconditions: { uid, resourceVersion } });
  return (await unlessChanged(call)) !== undefined;
}

/**
 * A resource that is being created takes over its old Secret before anyone can see the resource. So each Secret is
 * marked first. A request that read it earlier has ended once `wait` is over, and shows in the second look; a later one
 * removes the mark, which fails the precondition of the deletion.
 */
async function deleteSafely(
  rows: readonly Row[],
  { client, namespace }: Connection,
  io: Io,
  wait: Wait,
): Promise<void> {
  const marked = new Map<Row, KubeObject | undefined>();
  for (const row of rows) marked.set(row, await mark(client, row.secret, io.now()));
  notice(
    io,
    `Waiting ${REQUESTS_END_MS / 1000} seconds, in case a resource is being created for one of these Secrets.`,
  );
  await wait(REQUESTS_END_MS);
  const unused = (await findOrphans(client, namespace)).filter(({ neededBy }) => neededBy === undefined);
  const stillUnused = new Set(unused.map(({ secret }) => secret.metadata.uid));
  for (const [row, secret] of marked) {
    const isDeleted = secret && stillUnused.has(secret.metadata.uid) && (await remove(client, secret));
    row.state = isDeleted ? 'deleted' : 'kept';
    row.reason = isDeleted ? undefined : 'it changed or came into use meanwhile';
  }
}

function chosen(orphans: readonly Orphan[], names: readonly string[]): readonly Orphan[] {
  const stray = names.find((name) => !orphans.some(({ secret }) => secret.metadata.name === name));
  if (stray !== undefined) {
    const message = `${quote(stray)} is not a Secret of ours that has lost its resource. "qubessec prune" lists those.`;
    throw new QubessecError('not_found', message);
  }
  return names.length === 0 ? orphans : orphans.filter(({ secret }) => names.includes(secret.metadata.name ?? ''));
}

function report(rows: readonly Row[], options: PruneOptions, io: Io): void {
  const secrets = rows.map(({ secret, owner, state, reason }) => {
    return { namespace: owner.namespace, name: nameOf(secret).name, owner: ownerMark(owner), state, reason };
  });
  const cells = secrets.map((row) => [row.namespace, row.name, row.owner, row.state, row.reason ?? '']);
  const table = formatTable([['NAMESPACE', 'SECRET', 'MADE FOR', 'STATE', 'REASON'], ...cells]);
  printResult(io, options, { secrets }, secrets.length > 0 ? table : 'Every Secret of ours has its resource.');
  if (!options.delete && rows.some(({ state }) => state === 'unused')) {
    notice(io, 'Nothing was deleted. Add --delete to delete the unused ones; their keys cannot be recovered.');
  }
}

export async function prune(
  names: readonly string[],
  connection: Connection,
  options: PruneOptions,
  io: Io,
  wait: Wait = sleep,
): Promise<void> {
  const rows = chosen(await findOrphans(connection.client, connection.namespace), names).map((orphan): Row => {
    const reason = reasonToKeep(orphan, options, io.now());
    return { ...orphan, state: reason === undefined ? 'unused' : 'kept', reason };
  });
  const unused = rows.filter(({ state }) => state === 'unused');
  try {
    if (options.delete && unused.length > 0) await deleteSafely(unused, connection, io, wait);
  } finally {
    // What was deleted before a failure must still be told.
    report(rows, options, io);
  }
}
