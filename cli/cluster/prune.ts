import { isResourceKind, LABEL } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { nameOf, isRecord, keyOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { ownerMark, readLedger, ownerOf } from '../../webhook/secrets/ledger.ts';
import { isClaimed, REQUEST_LIFE_MS } from '../../webhook/secrets/states.ts';
import { formatTable, type Io, notice, type OutputOptions, printResult } from '../io/io.ts';
import type { Connection } from './connection.ts';
import { secretsReadBy } from './dependencies.ts';
import { pathOf, list, listResources } from './requests.ts';

/** A Secret of ours whose resource does not exist. */
interface Orphan {
  /** Its metadata only. */
  readonly secret: KubeObject;
  readonly owner: ObjectName;
  /** Something that still needs it. */
  readonly neededBy: string | undefined;
}

/** The fields under which a Pod's spec names a Secret, as `{ name }` or `{ secretName }`. */
const SECRET_FIELDS = ['secret', 'secretRef', 'secretKeyRef'];

function secretNamesIn(value: unknown, field = ''): unknown[] {
  if (typeof value !== 'object' || value === null) return [];
  if (isRecord(value) && SECRET_FIELDS.includes(field)) return [value.secretName ?? value.name];
  return Object.entries(value).flatMap(([name, part]) => secretNamesIn(part, name));
}

function secretsOfPod(pod: KubeObject): ObjectName[] {
  return secretNamesIn(pod.spec).map((name) => ({ ...nameOf(pod), kind: 'Secret', name: String(name) }));
}

/** When anyone last wrote the Secret. A restore or a migration writes it shortly before its resource comes. */
function lastWritten({ metadata }: KubeObject): number {
  const times = [metadata.creationTimestamp, ...(metadata.managedFields ?? []).map(({ time }) => time)];
  return Math.max(...times.filter((time) => typeof time === 'string').map(Date.parse));
}

/** Any listing that fails is an error: a resource that cannot be seen may still exist. */
async function findOrphans(client: Client, namespace: string): Promise<Orphan[]> {
  // Secrets come first. Listed after the resources, one that was made in between would seem to have none.
  const secrets = await list(client, 'Secret', namespace, { labelSelector: LABEL.ownerKind, metadataOnly: true });
  const [resources, pods] = await Promise.all([listResources(client, namespace), list(client, 'Pod', namespace)]);
  const existing = new Set(resources.map((resource) => keyOf(nameOf(resource))));
  const users = new Map<string, string>();
  const noteUser = ({ kind, metadata }: KubeObject, used: readonly ObjectName[]): void => {
    for (const name of used) users.set(keyOf(name), `${kind} ${quote(metadata.name)}`);
  };
  for (const resource of resources) noteUser(resource, secretsReadBy(resource));
  for (const pod of pods) noteUser(pod, secretsOfPod(pod));

  return secrets.flatMap((secret) => {
    const owner = ownerOf(secret);
    // A kind that this version does not know was not listed, so its resource may well exist.
    if (!owner || !isResourceKind(owner.kind) || existing.has(keyOf(owner))) return [];
    return [{ secret, owner, neededBy: users.get(keyOf(nameOf(secret))) }];
  });
}

export interface PruneOptions extends OutputOptions {
  readonly delete?: boolean;
  /** In milliseconds. */
  readonly olderThan: number;
}

interface PruneResult {
  readonly state: 'unused' | 'kept' | 'deleted';
  readonly reason?: string;
}

function decide({ secret, neededBy }: Orphan, olderThan: number, now: Date): PruneResult {
  if (neededBy !== undefined) return { state: 'kept', reason: `${neededBy} uses it` };
  const age = now.getTime() - lastWritten(secret);
  // Admission writes the Secret, new or reused, before its resource can be seen.
  if (age < REQUEST_LIFE_MS || readLedger(secret)?.ledger.revisions.some((revision) => isClaimed(revision, now))) {
    return { state: 'kept', reason: 'its resource may be about to be stored' };
  }
  return age < olderThan ? { state: 'kept', reason: 'newer than --older-than' } : { state: 'unused' };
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

function report(results: ReadonlyMap<Orphan, PruneResult>, options: PruneOptions, io: Io): void {
  const secrets = [...results].map(([{ secret, owner }, result]) => {
    return { namespace: owner.namespace, name: nameOf(secret).name, owner: ownerMark(owner), ...result };
  });
  const rows = secrets.map((row) => [row.namespace, row.name, row.owner, row.state, row.reason ?? '']);
  const table = formatTable([['NAMESPACE', 'SECRET', 'MADE FOR', 'STATE', 'REASON'], ...rows]);
  printResult(io, options, { secrets }, secrets.length > 0 ? table : 'Every Secret of ours has its resource.');
  if (!options.delete && secrets.some(({ state }) => state === 'unused')) {
    notice(io, 'Nothing was deleted. Add --delete to delete the unused ones; their keys cannot be recovered.');
  }
}

export async function prune(
  names: readonly string[],
  connection: Connection,
  options: PruneOptions,
  io: Io,
): Promise<void> {
  const { client, namespace } = connection;
  // Taken before the listing, however long that lasts, so that no Secret looks older than it was when it was read.
  const now = io.now();
  const orphans = selectByName(await findOrphans(client, namespace), names);
  const results = new Map(orphans.map((orphan) => [orphan, decide(orphan, options.olderThan, now)]));
  try {
    for (const [orphan, { state }] of results) {
      if (options.delete && state === 'unused') results.set(orphan, await remove(client, orphan));
    }
  } finally {
    // Report what was deleted even if a later deletion failed.
    report(results, options, io);
  }
}
