/* Retires revisions. The webhook checks the resources that need them, but only this can look at workloads and Pods. */
import { ANNOTATION } from '../../shared/api/group.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord, keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { notice, printResult, warn, type Io, type OutputOptions } from '../io/io.ts';
import type { Connection } from './connection.ts';
import { takeInventory } from './inventory.ts';
import { describe, describeUnchecked, Reader } from './reader.ts';
import { patchResource, requireResource, waitForSecretSync } from './requests.ts';
import { oldestRevisionOf, revisionsOf, takeSnapshot, type Snapshot } from './snapshot.ts';

export interface RetireOptions extends OutputOptions {
  readonly below: number;
  readonly force?: boolean;
  readonly dryRun?: boolean;
}

const GITOPS_NOTE = 'Set spec.oldestRevision in your manifest too. Backups of the Secret still hold the retired keys.';
const SEALING_NOTE = 'Manifests that were sealed for these revisions cannot be seen from here, and will never open.';

function checkRetirable(resource: Resource, below: number): void {
  const { status } = resource;
  const it = describe(nameOf(resource));
  if (!isReady(status) || status.secretName === undefined || status.revision === undefined) {
    const cause = isReady(status) ? 'keeps no revisions.' : 'is not ready. "qubessec status" says why.';
    throw new QubessecError('not_retired', `${it} ${cause}`);
  }
  if (below <= status.revision) return;
  throw new QubessecError(
    'not_retired',
    `${it} is at revision ${status.revision}, which has to stay. Rotate it first.`,
  );
}

/** Whatever would have a finding, once the revisions are retired, that it does not have now. */
async function findNeeders(resource: Resource, below: number, before: Snapshot): Promise<ObjectName[]> {
  const retired = { ...resource, spec: { ...(isRecord(resource.spec) && resource.spec), oldestRevision: below } };
  const isIt = (name: ObjectName): boolean => keyOf(name) === keyOf(nameOf(resource));
  const after: Snapshot = { ...before, resource: (name) => (isIt(name) ? retired : before.resource(name)) };
  const [now, then] = await Promise.all([takeInventory(before), takeInventory(after)]);
  return then
    .filter(({ findings }, index) => findings.some((finding) => !now[index]?.findings.includes(finding)))
    .map(({ kind, namespace, name }) => ({ kind, namespace, name }));
}

/** A reference can come from any namespace. A user who may not look in all of them gets to look in the resource's. */
async function snapshotFor(reader: Reader, namespace: string, now: Date): Promise<Snapshot> {
  const mayListAll = await reader.list('QuantumEncapsulateSecret', '', {
    fieldSelector: `metadata.namespace=${namespace}`,
  });
  return takeSnapshot(reader, mayListAll ? '' : namespace, now);
}

export async function retire(
  target: Pick<ObjectName, 'kind' | 'name'>,
  { client, namespace }: Connection,
  options: RetireOptions,
  io: Io,
): Promise<void> {
  const { below, force, dryRun } = options;
  const name = { ...target, namespace };
  const resource = await requireResource(client, name);
  checkRetirable(resource, below);
  if (below <= oldestRevisionOf(resource)) {
    printResult(
      io,
      options,
      { ...name, retired: [], neededBy: [] },
      `${describe(name)} keeps no revision below ${below}.`,
    );
    return;
  }

  const reader = new Reader(client);
  const snapshot = await snapshotFor(reader, namespace, io.now());
  const neededBy = await findNeeders(resource, below, snapshot);
  const obstacles = [
    ...(neededBy.length > 0 ? [`They are needed by ${neededBy.map(describe).join(', ')}.`] : []),
    ...reader.unchecked.map(describeUnchecked),
    ...(resource.status?.role === 'sealing' ? [SEALING_NOTE] : []),
  ];
  if (obstacles.length > 0 && !force) {
    const remedy = 'Move what needs them to a later revision first. To retire them all the same, add --force.';
    const refusal = `The revisions of ${describe(name)} below ${below} were not retired.`;
    throw new QubessecError('not_retired', [refusal, ...obstacles, remedy].join('\n'));
  }
  for (const obstacle of obstacles) warn(io, obstacle);

  // What the user has not been shown is left to the webhook, which counts the resources of every namespace.
  const overrides = neededBy.length > 0;
  const annotations = overrides ? { [ANNOTATION.retire]: 'force' } : undefined;
  const metadata = { resourceVersion: resource.metadata.resourceVersion, annotations };
  const onWarning = (text: string): void => warn(io, text);
  const patched = await patchResource(
    client,
    name,
    { metadata, spec: { oldestRevision: below } },
    { dryRun, onWarning },
  );
  if (!dryRun) {
    // Left in place, the annotation would override the check of every later change too.
    if (overrides) await patchResource(client, name, { metadata: { annotations: { [ANNOTATION.retire]: null } } }, {});
    await waitForSecretSync(client, patched);
  }

  const numbers = (revisionsOf(resource, snapshot) ?? [])
    .map(({ number }) => number)
    .filter((number) => number < below);
  const retired = [...new Set(numbers)].sort((left, right) => left - right);
  const text = `${dryRun ? 'Would retire' : 'Retired'} the revisions of ${describe(name)} below ${below}.`;
  printResult(io, options, { ...name, retired, neededBy }, text);
  if (!dryRun) notice(io, GITOPS_NOTE);
}
