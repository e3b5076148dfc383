import { ANNOTATION } from '../../shared/api/group.ts';
import { isDue, isReady, type Resource } from '../../shared/api/status.ts';
import { messageOf } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { EXIT, formatTable, printResult, type Io, type OutputOptions } from '../io/io.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import type { Connection } from './connection.ts';
import { listResources, isSecretSynced, patchResource, waitForSecretSync } from './requests.ts';

export interface SyncOptions extends OutputOptions {
  readonly dryRun?: boolean;
}

type SyncTask = 'complete' | 'settle' | 'renew';

interface SyncResult {
  readonly result: 'done' | 'unchanged' | 'failed' | 'planned';
  readonly detail: string;
}

function taskFor(resource: Resource, now: Date): SyncTask | undefined {
  if (resource.metadata.deletionTimestamp) return undefined;
  if (!isReady(resource.status)) return 'complete';
  if (!isSecretSynced(resource)) return 'settle';
  return isDue(resource.status, now) ? 'renew' : undefined;
}

async function perform(client: Client, task: SyncTask, resource: Resource): Promise<SyncResult> {
  const name = nameOf(resource);
  const fingerprint = resource.status?.fingerprint ?? '';
  const warnings: string[] = [];
  // Naming the fingerprint keeps two syncs that overlap from renewing one certificate twice.
  const annotations = task === 'renew' ? { [ANNOTATION.renew]: fingerprint } : { [ANNOTATION.touch]: 'sync' };
  const patched = await patchResource(client, name, { metadata: { annotations } }, (text) => warnings.push(text));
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
  for (const resource of inDependencyOrder(await listResources(client, namespace), (item) => item)) {
    const task = taskFor(resource, io.now());
    if (!task) continue;
    const planned: SyncResult = { result: 'planned', detail: '' };
    const outcome = options.dryRun ? planned : await perform(client, task, resource).catch(failure);
    tasks.push({ ...nameOf(resource), task, ...outcome });
  }
  const rows = tasks.map((row) => [row.namespace, row.kind, row.name, row.task, row.result, row.detail]);
  const table = formatTable([['NAMESPACE', 'KIND', 'NAME', 'TASK', 'RESULT', 'DETAIL'], ...rows]);
  printResult(io, options, { tasks }, tasks.length > 0 ? table : 'Nothing is waiting, and no certificate is due.');
  // One tenant's resource that is still waiting must not fail the CronJob of the whole cluster.
  if (tasks.some(({ result }) => result === 'failed')) io.exitCode = EXIT.failure;
}
