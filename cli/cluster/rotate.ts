import { isReady, type Resource } from '../../shared/api/status.ts';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { isRecord, nameOf, type ObjectName, type Secret } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { readLedger } from '../../webhook/secrets/ledger.ts';
import { formatTable, type Io, notice, type OutputOptions, printResult, warn } from '../io/io.ts';
import type { Connection } from './connection.ts';
import { dependantsOf, secretOf } from './dependencies.ts';
import { getResource, listResources, pathOf, patchResource, waitForSecretSync } from './requests.ts';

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

const METADATA_ONLY = { accept: 'application/json;as=PartialObjectMetadata;g=meta.k8s.io;v=v1' };
const SAME_RESULT = 'The result is the same as before, because its inputs are. Rotate or replace what it is made from.';
const GITOPS_NOTE =
  'If a manifest of yours sets spec.revision, raise it there too, or applying it brings the old result back.';

function describe({ kind, namespace, name }: ObjectName): string {
  return `${kind} ${namespace}/${name}`;
}

function revisionOf({ spec }: Resource): number {
  return isRecord(spec) && typeof spec.revision === 'number' ? spec.revision : 1;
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
  const resource = await getResource(client, name);
  if (!resource) throw new QubessecError('not_found', `There is no ${describe(name)}. Check the name and -n.`);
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
  if (dryRun) return rotation;
  // Without the resource version, a rotation that raced with another could set the revision back.
  const patch = { metadata: { resourceVersion: resource.metadata.resourceVersion }, spec: { revision: rotation.to } };
  const patched = await patchResource(client, name, patch, (text) => warn(io, `${describe(name)}: ${text}`));
  const { status } = await waitForSecretSync(client, patched);
  if (!isReady(status) || status.revision !== rotation.to) {
    throw new QubessecError('not_rotated', `Revision ${rotation.to} is waiting: ${status?.error ?? 'see its status.'}`);
  }
  if (status.fingerprint !== undefined && status.fingerprint === resource.status?.fingerprint) {
    warn(io, `${describe(name)}: ${SAME_RESULT}`);
  }
  return { ...rotation, fingerprint: status.fingerprint };
}

function report(rotations: readonly Rotation[], options: RotateOptions, io: Io): void {
  const rows = rotations.map((row) => {
    const result = options.dryRun ? '(dry run)' : (row.fingerprint ?? '');
    return [row.namespace, row.kind, row.name, `${row.from} -> ${row.to}`, result];
  });
  printResult(
    io,
    options,
    { rotations },
    formatTable([['NAMESPACE', 'KIND', 'NAME', 'REVISION', 'FINGERPRINT'], ...rows]),
  );
  if (!options.dryRun) notice(io, GITOPS_NOTE);
}

function stopped([failed, ...rest]: readonly [ObjectName, ...ObjectName[]], error: unknown): QubessecError {
  const cause = hasStatus(error, 409) ? 'It changed meanwhile. Try again.' : messageOf(error);
  const others =
    rest.length > 0 ? `\nThese were not reached, and keep their results: ${rest.map(describe).join(', ')}.` : '';
  return new QubessecError('not_rotated', `The rotation stopped at ${describe(failed)}. ${cause}${others}`);
}

/** Raises a resource's revision and, with `cascade`, those of its dependants. It stops at the first that fails. */
export async function rotate(
  target: Pick<ObjectName, 'kind' | 'name'>,
  { client, namespace }: Connection,
  options: RotateOptions,
  io: Io,
): Promise<void> {
  const root = await readRotatable(client, { ...target, namespace });
  const resources = options.cascade ? await listResources(client, options.allNamespaces ? '' : namespace) : [];
  const names = [root, ...dependantsOf(root, resources)].map(nameOf);
  const rotations: Rotation[] = [];
  try {
    for (const [index, name] of names.entries()) {
      const rotation = await rotateOne(client, name, options, io).catch((error: unknown) => {
        throw stopped([name, ...names.slice(index + 1)], error);
      });
      rotations.push(rotation);
    }
  } finally {
    if (rotations.length > 0) report(rotations, options, io);
  }
}
