import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { isRecord, nameOf, type ObjectName, type Secret } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { readLedger } from '../../webhook/secrets/ledger.ts';
import { formatTable, type Io, notice, type OutputOptions, printResult, warn } from '../io/io.ts';
import { changedDataKeys, describeChange, type ChangedDataKey } from './changed-keys.ts';
import type { Connection } from './connection.ts';
import { dependantsOf, secretOf } from './dependencies.ts';
import { describe, describeUnchecked, Reader } from './reader.ts';
import { isForbidden, METADATA_ONLY, pathOf, patchResource, requireResource, waitForSecretSync } from './requests.ts';

export interface RotateOptions extends OutputOptions {
  readonly cascade?: boolean;
  readonly allNamespaces?: boolean;
  readonly dryRun?: boolean;
}

interface Rotation extends ObjectName {
  readonly from: number;
  readonly to: number;
  /** Absent on a dry run. */
  readonly fingerprint?: string | undefined;
}

const SAME_RESULT = 'The result is the same as before, because its inputs are. Rotate or replace what it is made from.';
const GITOPS_NOTE =
  'If a manifest of yours sets spec.revision, raise it there too, or applying it brings the old result back.';

const RESEAL_NOTE =
  'Sealed secrets stay on the earlier revision, which is kept. "qubessec reseal" moves their manifests.';

/** A spec without `revision` stands for the one in the status, as after a restore from a manifest that has none. */
function revisionOf({ spec, status }: Resource): number {
  return isRecord(spec) && typeof spec.revision === 'number' ? spec.revision : (status?.revision ?? 1);
}

/** After a rollback the next number is that of a kept revision, and naming it would bring an old key back. */
async function unusedRevision(client: Client, resource: Resource): Promise<number> {
  const secretName = secretOf(resource);
  const secret =
    secretName && ((await client.find(pathOf(secretName), { headers: METADATA_ONLY })) as Secret | undefined);
  const kept = (secret && readLedger(secret)?.ledger.revisions) ?? [];
  return Math.max(revisionOf(resource), ...kept.map(({ number }) => number)) + 1;
}

async function readRotatable(client: Client, name: ObjectName): Promise<Resource> {
  if (name.kind === SEALED_KIND) {
    const remedy = 'Use "qubessec seal" for a new value, or rotate its sealing key and use "qubessec reseal".';
    throw new QubessecError('not_rotatable', `A ${SEALED_KIND} has no revisions. ${remedy}`);
  }
  const resource = await requireResource(client, name);
  const { kind, status } = resource;
  if (isReady(status) && status.secretName === undefined && kind !== 'QuantumVerifySignature') {
    const remedy = 'Put the new value in its spec, and raise spec.revision with it.';
    throw new QubessecError('not_rotatable', `${describe(name)} only records what was made elsewhere. ${remedy}`);
  }
  return resource;
}

async function rotateOne(client: Client, name: ObjectName, { dryRun }: RotateOptions, io: Io): Promise<Rotation> {
  const resource = await readRotatable(client, name);
  const rotation = { ...name, from: revisionOf(resource), to: await unusedRevision(client, resource) };
  // Without the resource version, a rotation that raced with another could set the revision back.
  const patch = { metadata: { resourceVersion: resource.metadata.resourceVersion }, spec: { revision: rotation.to } };
  const onWarning = (text: string): void => warn(io, `${describe(name)}: ${text}`);
  const request = patchResource(client, name, patch, { dryRun, onWarning });
  if (dryRun) {
    await request.catch((error: unknown) => {
      if (!isForbidden(error)) throw error;
      onWarning('You may not patch it, so the API server was not asked whether it would allow the rotation.');
    });
    return rotation;
  }
  const patched = await request;
  const { status } = await waitForSecretSync(client, patched);
  if (!isReady(status) || status.revision !== rotation.to) {
    throw new QubessecError('not_rotated', `Revision ${rotation.to} is waiting: ${status?.error ?? 'see its status.'}`);
  }
  if (status.fingerprint !== undefined && status.fingerprint === resource.status?.fingerprint) {
    warn(io, `${describe(name)}: ${SAME_RESULT}`);
  }
  return { ...rotation, fingerprint: status.fingerprint };
}

function report(
  rotations: readonly Rotation[],
  dataKeys: readonly ChangedDataKey[],
  options: RotateOptions,
  io: Io,
): void {
  const rows = rotations.map((row) => {
    const result = options.dryRun ? '(dry run)' : (row.fingerprint ?? '');
    return [row.namespace, row.kind, row.name, `${row.from} -> ${row.to}`, result];
  });
  printResult(
    io,
    options,
    { rotations, dataKeys },
    formatTable([['NAMESPACE', 'KIND', 'NAME', 'REVISION', 'FINGERPRINT'], ...rows]),
  );
  for (const dataKey of dataKeys) warn(io, describeChange(dataKey, options.dryRun));
  if (!options.dryRun) notice(io, GITOPS_NOTE);
}

function stopped(
  [failed, ...rest]: readonly [ObjectName, ...ObjectName[]],
  error: unknown,
  { dryRun }: RotateOptions,
): QubessecError {
  const cause = hasStatus(error, 409) ? 'It changed meanwhile. Try again.' : messageOf(error);
  const others =
    rest.length > 0 ? `\nThese were not reached, and keep their results: ${rest.map(describe).join(', ')}.` : '';
  return new QubessecError(
    'not_rotated',
    `The rotation ${dryRun ? 'would stop' : 'stopped'} at ${describe(failed)}. ${cause}${others}`,
  );
}

/** Raises a resource's revision and, with `cascade`, those of its dependants. It stops at the first that fails. */
export async function rotate(
  target: Pick<ObjectName, 'kind' | 'name'>,
  { client, namespace }: Connection,
  options: RotateOptions,
  io: Io,
): Promise<void> {
  const root = await readRotatable(client, { ...target, namespace });
  const reader = new Reader(client);
  const scope = options.allNamespaces ? '' : namespace;
  const resources = [root, ...dependantsOf(root, options.cascade ? await reader.resources(scope) : [])];
  const names = resources.map(nameOf);
  const dataKeys = await changedDataKeys(resources, reader, scope);
  for (const gap of reader.unchecked) warn(io, describeUnchecked(gap));
  const rotations: Rotation[] = [];
  try {
    for (const [index, name] of names.entries()) {
      const rotation = await rotateOne(client, name, options, io).catch((error: unknown) => {
        throw stopped([name, ...names.slice(index + 1)], error, options);
      });
      rotations.push(rotation);
    }
  } finally {
    const rotated = new Set(rotations.map(describe));
    const changed = dataKeys.filter((dataKey) => rotated.has(describe(dataKey)));
    if (rotations.length > 0) report(rotations, changed, options, io);
  }
  if (root.status?.role === 'sealing') notice(io, RESEAL_NOTE);
}
