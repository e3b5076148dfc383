import { QubessecError } from '../../shared/errors.ts';
import { keyOf, type KubeObject, nameOf, type Secret } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { ManifestOptions, ManifestOutputOptions } from '../io/flags.ts';
import { type Io, notice } from '../io/io.ts';
import { OPERATOR_GROUP, readMetadata } from '../manifests/object-meta.ts';
import { describeFinding, errorAt, warningAt } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import { readManifests } from '../manifests/read.ts';
import { readSecret } from '../manifests/secret.ts';
import { printManifests } from '../manifests/write.ts';
import { isOfOperator } from './operator.ts';
import { Migration } from './migration.ts';

export type MigrateOptions = ManifestOptions & ManifestOutputOptions;

function isSecret({ apiVersion, kind }: KubeObject): boolean {
  return apiVersion === 'v1' && kind === 'Secret';
}

function readExportedObject({ object }: Manifest): { object: KubeObject; problems: Problem[] } {
  const { metadata, problems } = readMetadata(object);
  if (problems.length > 0 || !isSecret(object)) return { object: { ...object, metadata }, problems };
  const read = readSecret({ ...object, metadata });
  return { object: read.secret, problems: read.problems };
}

/** The operator's resources and all Secrets, without what the API server added. A damaged export is refused whole. */
function readExport(manifests: readonly Manifest[]): Manifest[] {
  const relevant = manifests.filter(({ object }) => isOfOperator(object) || isSecret(object));
  const read = relevant.map((manifest) => ({ ...manifest, ...readExportedObject(manifest) }));
  const errors = read.flatMap((manifest) =>
    manifest.problems.map((problem) => describeFinding(errorAt(manifest, problem))),
  );
  if (errors.length > 0) throw new QubessecError('invalid_manifest', ['The export is damaged:', ...errors].join('\n'));
  // Two exports may overlap.
  return [...new Map(read.map((manifest) => [keyOf(nameOf(manifest.object)), manifest])).values()];
}

function isOwnedByOperator({ metadata }: KubeObject): boolean {
  return metadata.ownerReferences?.some(isOfOperator) ?? false;
}

/** `kubectl apply` leaves alone a field that a manifest omits, and merges a list of owners. Only null removes them. */
function withoutOperatorOwner(secret: Secret): object {
  const { apiVersion, kind, metadata, ...rest } = secret;
  return {
    apiVersion,
    kind,
    metadata: isOwnedByOperator(secret) ? { ...metadata, ownerReferences: null } : metadata,
    ...rest,
  };
}

export async function migrate(options: MigrateOptions, io: Io): Promise<void> {
  const manifests = readExport(await readManifests(options, io));
  const warnAbout = (manifest: Manifest, text: string): void => notice(io, describeFinding(warningAt(manifest, text)));
  const resources = manifests.filter(({ object }) => isOfOperator(object));
  const exported = manifests.filter(({ object }) => isSecret(object));
  if (resources.length === 0 || exported.length === 0) {
    const message = `The input must hold both the resources of ${OPERATOR_GROUP} and their Secrets. See --help for the command that exports them.`;
    throw new QubessecError('no_manifests', message);
  }

  const migration = new Migration(exported.map(({ object }) => object));
  for (const manifest of inDependencyOrder(resources, ({ object }) => object)) {
    await migration.add(manifest.object).catch((error: unknown) => {
      if (!(error instanceof QubessecError)) throw error;
      warnAbout(manifest, `Left out. ${error.message}`);
    });
  }

  // The Secret of a resource that was left out loses its owner reference too, or removing the operator would delete it.
  const secrets = exported.flatMap((manifest) => {
    const { object } = manifest;
    const migrated = migration.secrets.get(keyOf(nameOf(object)));
    if (!isOwnedByOperator(object)) return migrated ?? [];
    if (!migrated)
      warnAbout(manifest, 'Kept as it is, but without its owner, so that removing the operator does not delete it.');
    if (!object.metadata.ownerReferences?.every(isOfOperator)) warnAbout(manifest, 'It loses its other owners too.');
    return migrated ?? object;
  });
  printManifests(io, options, [...secrets.map(withoutOperatorOwner), ...migration.resources]);
  const count = `${migration.resources.length} of ${resources.length} resources are taken over.`;
  notice(io, `${count} The output holds private keys. Apply it once, with kubectl apply and without --server-side.`);
}
