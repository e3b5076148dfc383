import { ANNOTATION } from '../../shared/api/group.ts';
import { isDue, isReady, type Resource } from '../../shared/api/status.ts';
import { messageOf } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { EXIT, formatTable, printResult, warn, type Io, type OutputOptions } from '../io/io.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import type { Connection } from './connection.ts';
import { DryRuns } from './dry-runs.ts';
import { askAboutSecret } from './findings/secrets.ts';
import { describeUnchecked, Reader } from './reader.ts';
import { isSecretSynced, patchResource, waitForSecretSync } from './requests.ts';

export interface SyncOptions extends OutputOptions {
  readonly dryRun?: boolean;
}

/** `restore` is for a person to do. */
type SyncTask = 'complete' | 'settle' | 'renew' | 'restore';

interface SyncResult {
  readonly result: 'done' | 'unchanged' | 'failed' | 'planned';
  readonly detail: string;
}

function taskFor(resource: Resource, isBehind: boolean, now: Date): SyncTask | undefined {
  if (resource.metadata.deletionTimestamp) return undefined;
  if (!isReady(resource.status)) return 'complete';
  if (!isSecretSynced(resource)) return 'settle';
  if (isDue(resource.status, now)) return 'renew';
  return isBehind ? 'settle' : undefined;
}

async function perform(client: Client, task: SyncTask, resource: Resource): Promise<SyncResult> {
  const name = nameOf(resource);
  const fingerprint = resource.status?.fingerprint ?? '';
  const warnings: string[] = [];
  // Naming the fingerprint keeps two syncs that overlap from renewing one certificate twice.
  const annotations = task === 'renew' ? { [ANNOTATION.renew]: fingerprint } : { [ANNOTATION.touch]: 'sync' };
  const patched = await patchResource(
    client,
    name,
    { metadata: { annotations } },
    { onWarning: (text) => warnings.push(text) },
  );
  const detail = patched.status?.error ?? '';
  if (!isReady(patched.status)) return { result: 'unchanged', detail };
  const { status } = await waitForSecretSync(client, patched);
  if (task !== 'renew') return { result: 'done', detail: status?.status ?? '' };
  const expiry = [`Expires ${status?.notAfter ?? ''}.`, ...warnings].join(' ');
  return { result: status?.fingerprint === fingerprint ? 'unchanged' : 'done', detail: expiry };
}

function failure(error: unknown): SyncResult {
  if (hasStatus(error, 404)) return { result: 'unchanged', detail: 'It has been deleted.' };
  return { result: 'failed', detail: messageOf(error).replace(/\s+/g, ' ') };
}

/** Works in dependency order, so that a CA is renewed before the certificates whose life it caps. */
export async function sync({ client, namespace }: Connection, options: SyncOptions, io: Io): Promise<void> {
  const tasks: (ObjectName & SyncResult & { task: SyncTask })[] = [];
  const reader = new Reader(client);
  const dryRuns = new DryRuns(reader);
  const resources = inDependencyOrder(await reader.resources(namespace), (item) => item);
  const secrets = await Promise.all(resources.map((resource) => askAboutSecret(resource, dryRuns)));
  for (const [index, resource] of resources.entries()) {
    const { lost, isBehind = false } = secrets[index] ?? {};
    if (lost !== undefined) {
      // The resource is left as it is. Its status may hold the last copy of a ciphertext, which Pods can still open.
      tasks.push({ ...nameOf(resource), task: 'restore', result: 'unchanged', detail: lost });
      continue;
    }
    const task = taskFor(resource, isBehind, io.now());
    if (!task) continue;
    const planned: SyncResult = { result: 'planned', detail: '' };
    const outcome = options.dryRun ? planned : await perform(client, task, resource).catch(failure);
    tasks.push({ ...nameOf(resource), task, ...outcome });
  }
  const rows = tasks.map((row) => [row.namespace, row.kind, row.name, row.task, row.result, row.detail]);
  const table = formatTable([['NAMESPACE', 'KIND', 'NAME', 'TASK', 'RESULT', 'DETAIL'], ...rows]);
  const { unchecked } = reader;
  printResult(
    io,
    options,
    { tasks, unchecked },
    tasks.length > 0 ? table : 'Nothing is waiting, and no certificate is due.',
  );
  for (const gap of unchecked) warn(io, describeUnchecked(gap));
  // One tenant's resource that is still waiting must not fail the CronJob of the whole cluster.
  if (tasks.some(({ result }) => result === 'failed')) io.exitCode = EXIT.failure;
}
