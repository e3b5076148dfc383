import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { nameOf, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { LEDGER_ANNOTATION, ownerMark } from '../../webhook/secrets/ledger.ts';
import { isQuantumOwner, REQUEST_LIFE_MS } from '../../webhook/secrets/states.ts';
import { EXIT, formatTable, type Io, notice, type OutputOptions, printResult, warn } from '../io/io.ts';
import type { Connection } from './connection.ts';
import { markOrphaned, orphanedSince, unmark } from './orphan-mark.ts';
import { findOrphans, findUsers, Users, type Orphan } from './orphans.ts';
import { describeUnchecked, Reader, type Unchecked } from './reader.ts';
import { pathOf } from './requests.ts';

/** The field manager that the API server derives from the webhook's user agent. */
const WEBHOOK_MANAGER = 'qubessec';
const FORCE = 'If you are sure, name it and add --force';

export interface PruneOptions extends OutputOptions {
  readonly delete?: boolean;
  readonly force?: boolean;
  /** In milliseconds. */
  readonly olderThan: number;
}

interface PruneResult {
  readonly state: 'unused' | 'kept' | 'deleted';
  readonly reason?: string;
}

const NOT_CHECKED: PruneResult = { state: 'kept', reason: `not all that might need it could be read. ${FORCE}` };
const NOT_MARKED: PruneResult = { state: 'kept', reason: 'its age cannot be recorded: you may not patch it' };

/**
 * A replicator copies our labels and annotations too, and a restore brings them before the resource. But the API server
 * records who wrote each field, and the webhook writes the ledger whenever a resource takes the Secret.
 */
function isCopy({ metadata }: KubeObject): boolean {
  const writers = (metadata.managedFields ?? []).filter(({ fieldsV1 }) =>
    JSON.stringify(fieldsV1 ?? {}).includes(`"f:${LEDGER_ANNOTATION}"`),
  );
  return !writers.some(({ manager }) => manager === WEBHOOK_MANAGER);
}

/** Why nothing in the cluster can show that the Secret is unused. The user may know better. */
function doubtAbout({ secret, ledger }: Orphan): string | undefined {
  if (!ledger) return 'this version cannot read its ledger';
  if (ledger.role === 'sealing') return 'it is a sealing key, and manifests outside the cluster may need it';
  if (isCopy(secret)) return 'it is a copy, or a backup whose resource has not been restored';
  const other = secret.metadata.ownerReferences?.find((owner) => !isQuantumOwner(owner));
  return other && `${other.kind} ${quote(other.name)} owns it`;
}

function decide(orphan: Orphan, users: Users, isChecked: boolean, options: PruneOptions, now: Date): PruneResult {
  const user = users.of(orphan);
  if (user !== undefined) return { state: 'kept', reason: `${user} uses it` };
  const doubt = options.force ? undefined : doubtAbout(orphan);
  if (doubt !== undefined) return { state: 'kept', reason: `${doubt}. ${FORCE}` };
  if (!isChecked && !options.force) return NOT_CHECKED;
  // Admission writes the Secret, new or reused, before its resource can be seen. That write starts the count again.
  const until = (orphanedSince(orphan) ?? now.getTime()) + Math.max(options.olderThan, REQUEST_LIFE_MS);
  if (now.getTime() >= until) return { state: 'unused' };
  return { state: 'kept', reason: `its resource may come back. It can go from ${new Date(until).toISOString()}` };
}

/** An orphan that stays keeps what it was made from, so this repeats until no more of them stay. */
function keepSources(orphans: readonly Orphan[], users: Users, decideOne: (orphan: Orphan) => PruneResult): void {
  let undecided = orphans;
  for (;;) {
    const kept = undecided.filter((orphan) => decideOne(orphan).state === 'kept');
    if (kept.length === 0) return;
    for (const { secret } of kept) users.addSecret(secret);
    undecided = undecided.filter((orphan) => !kept.includes(orphan));
  }
}

/** A resource that has taken the Secret over since it was listed has written to it, which fails the precondition. */
async function remove(client: Client, { secret }: Orphan): Promise<PruneResult> {
  const { uid, resourceVersion } = secret.metadata;
  try {
    await client.request('DELETE', pathOf(nameOf(secret)), { preconditions: { uid, resourceVersion } });
    return { state: 'deleted' };
  } catch (error) {
    if (hasStatus(error, 409)) return { state: 'kept', reason: 'it changed meanwhile' };
    if (hasStatus(error, 404)) return { state: 'deleted', reason: 'by someone else' };
    throw error;
  }
}

function selectByName(orphans: readonly Orphan[], names: readonly string[]): readonly Orphan[] {
  const unknown = names.find((name) => !orphans.some(({ secret }) => secret.metadata.name === name));
  if (unknown !== undefined) {
    const message = `${quote(unknown)} is not a Secret of ours that has lost its resource. "qubessec prune" lists those.`;
    throw new QubessecError('not_found', message);
  }
  return names.length === 0 ? orphans : orphans.filter(({ secret }) => names.includes(secret.metadata.name ?? ''));
}

function report(
  results: ReadonlyMap<Orphan, PruneResult>,
  unchecked: Unchecked[],
  options: PruneOptions,
  io: Io,
): void {
  const secrets = [...results].map(([{ secret, owner }, result]) => {
    return { namespace: owner.namespace, name: nameOf(secret).name, owner: ownerMark(owner), ...result };
  });
  const rows = secrets.map((row) => [row.namespace, row.name, row.owner, row.state, row.reason ?? '']);
  const table = formatTable([['NAMESPACE', 'SECRET', 'MADE FOR', 'STATE', 'REASON'], ...rows]);
  printResult(
    io,
    options,
    { secrets, unchecked },
    secrets.length > 0 ? table : 'Every Secret of ours has its resource.',
  );
  for (const gap of unchecked) warn(io, describeUnchecked(gap));
  if (!options.delete && secrets.some(({ state }) => state === 'unused')) {
    notice(io, 'Nothing was deleted. Add --delete to delete the unused ones; their keys cannot be recovered.');
  }
  const lacksPermission = [...results.values()].some((result) => result === NOT_CHECKED || result === NOT_MARKED);
  if (options.delete && lacksPermission) io.exitCode = EXIT.failure;
}

export async function prune(
  names: readonly string[],
  { client, namespace }: Connection,
  options: PruneOptions,
  io: Io,
): Promise<void> {
  // Taken before the listing, however long that lasts, so that no Secret looks older than it was when it was read.
  const now = io.now();
  const reader = new Reader(client);
  const { orphans, owned } = await findOrphans(reader, namespace);
  const selected = selectByName(orphans, names);
  for (const secret of owned) await unmark(client, secret);

  const users = selected.length > 0 ? await findUsers(reader, namespace) : new Users();
  const isChecked = reader.unchecked.length === 0;
  const decideOne = (orphan: Orphan): PruneResult =>
    decide(orphan, users, isChecked, { ...options, force: options.force === true && selected.includes(orphan) }, now);
  keepSources(orphans, users, decideOne);
  const results = new Map(selected.map((orphan) => [orphan, decideOne(orphan)]));
  try {
    for (const [orphan, { state }] of results) {
      // Whoever wrote a copy may undo a change to it, or take the change for a conflict.
      const needsMark = orphanedSince(orphan) === undefined && (options.force === true || !isCopy(orphan.secret));
      if (needsMark && !(await markOrphaned(client, orphan, io.now()))) {
        if (users.of(orphan) === undefined) results.set(orphan, NOT_MARKED);
      } else if (options.delete && state === 'unused') results.set(orphan, await remove(client, orphan));
    }
  } finally {
    // Report what was deleted even if a later deletion failed.
    report(results, reader.unchecked, options, io);
  }
}
