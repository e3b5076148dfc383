/* Finds the resources that a spec refers to. Each function returns undefined once it has recorded a problem or a wait. */
import type { Reference } from '../../shared/api/fields.ts';
import type { ResourceKind } from '../../shared/api/group.ts';
import { isReady, type Dependency, type Resource, type Status } from '../../shared/api/status.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import {
  isMadeFor,
  readEntries,
  readLedger,
  revisionByID,
  type Entries,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';
import { mayKnowOf, requirePrivate, requirePublic } from './authorize.ts';

/** A field that refers to a resource, and what it accepts. */
export interface RefField {
  readonly field: string;
  readonly ref: Reference | undefined;
  readonly kinds: readonly [ResourceKind, ...ResourceKind[]];
  /** Kinds that users confuse with these. A reference to one of them is refused instead of left waiting. */
  readonly confusedWith?: readonly ResourceKind[];
}

/** A resource that has its result. */
export interface ResolvedRef {
  readonly field: string;
  readonly name: ObjectName;
  readonly status: Status;
}

export function describeName({ kind, namespace, name }: ObjectName, { name: own }: Context): string {
  return `${kind} ${quote(name)}${namespace === own.namespace ? '' : ` in namespace ${quote(namespace)}`}`;
}

export function dependencyOn({ field, name, status }: ResolvedRef): Dependency {
  return { ...name, field, algorithm: status.algorithm, revisionID: status.revisionID };
}

function nameIn(context: Context, ref: Reference, kind: string): ObjectName {
  return { kind, namespace: ref.namespace ?? context.name.namespace, name: ref.name };
}

async function lookUp(context: Context, names: readonly ObjectName[]): Promise<Resource[]> {
  const resources = await Promise.all(names.map((name) => context.services.cluster.getResource(name)));
  return resources.filter((resource) => resource !== undefined);
}

async function reportMissing(context: Context, want: RefField, ref: Reference): Promise<void> {
  const { field, kinds, confusedWith = [] } = want;
  const wanted = kinds.join(' or ');
  const awaited = kinds.map((kind) => nameIn(context, ref, kind));
  context.findings.wait(
    awaited,
    `${field}: waiting for ${describeName(nameIn(context, ref, wanted), context)} to be created.`,
  );

  for (const other of await lookUp(
    context,
    confusedWith.map((kind) => nameIn(context, ref, kind)),
  )) {
    // Resources that share a name on purpose must name their Secrets, and the one that is wanted may be yet to come.
    const leavesRoom = (other.status?.secretName ?? ref.name) !== ref.name;
    if (leavesRoom || !(await mayKnowOf(context, [nameOf(other)]))) continue;
    const remedy = `Name a ${wanted}, or create that first.`;
    context.findings.refuse(field, `${quote(ref.name)} is a ${other.kind}, not a ${wanted}. ${remedy}`);
    return;
  }
}

function whenReady(context: Context, field: string, resource: Resource): ResolvedRef | undefined {
  const name = nameOf(resource);
  const state = resource.status?.status ?? 'Pending';
  if (isReady(resource.status)) return { field, name, status: resource.status };
  context.findings.wait([name], `${field}: waiting for ${describeName(name, context)}, which is ${state}.`);
  return undefined;
}

/** Finds a resource for what its status shows. */
export async function findPublic(context: Context, want: RefField): Promise<ResolvedRef | undefined> {
  if (!want.ref) return undefined;
  const name = nameIn(context, want.ref, want.kinds[0]);
  const [allowed, [resource]] = await Promise.all([requirePublic(context, want.field, name), lookUp(context, [name])]);
  if (!allowed) return undefined;
  if (resource) return whenReady(context, want.field, resource);
  await reportMissing(context, want, want.ref);
  return undefined;
}

/** Finds a resource for what its Secret holds. With `orUse`, the verb `use` on the resource is right enough. */
export async function findPrivate(context: Context, want: RefField, orUse = false): Promise<ResolvedRef | undefined> {
  const { field, ref, kinds } = want;
  if (!ref) return undefined;
  const candidates = kinds.map((kind) => nameIn(context, ref, kind));
  // Most Secrets have their resource's name. The cluster remembers a right, so asking now saves a round trip below.
  const usualRight = mayKnowOf(context, [nameIn(context, ref, 'Secret')]);
  const [present] = await Promise.all([lookUp(context, candidates), usualRight]);
  const [resource, rival] = present.filter(({ status }) => status?.secretName !== undefined);
  const secretName = resource?.status?.secretName ?? ref.name;
  const name = resource ? nameOf(resource) : nameIn(context, ref, kinds[0]);
  // Rights come first, so that the answer is the same whether or not the resource exists.
  if (!(await requirePrivate(context, field, { resource: name, candidates, secretName, orUse }))) return undefined;

  if (resource && !rival) return whenReady(context, field, resource);
  if (rival) {
    context.findings.refuse(
      field,
      `${quote(ref.name)} is both a ${kinds.join(' and a ')}. Add the kind to the reference.`,
    );
  } else if (present[0]) {
    const holder = describeName(nameOf(present[0]), context);
    context.findings.refuse(field, `${holder} only records something public and has no Secret. Name one that has.`);
  } else {
    await reportMissing(context, want, ref);
  }
  return undefined;
}

/** One revision of another resource's result. */
export interface Result {
  readonly entries: Entries;
  readonly dependency: Dependency;
}

export interface Results {
  /** The revision that the resource's status names. For a moment after a rotation that is not the Secret's current one. */
  readonly current: Result;
  /** The kept revisions, the most recent first. */
  readonly earlier: readonly Result[];
}

function resultOf(context: Context, found: ResolvedRef, owned: OwnedSecret, revision: Revision): Result[] {
  const entries = readEntries(owned, revision);
  const dependency = { ...dependencyOn(found), algorithm: revision.facts.algorithm, revisionID: revision.id };
  return entries ? [{ entries: context.scratch.entries(entries), dependency }] : [];
}

/** Opens the Secret of a resource. The caller has checked the rights to whatever it goes on to use. */
export async function readResults(context: Context, found: ResolvedRef): Promise<Results | undefined> {
  const { field, name, status } = found;
  const secretName = status.secretName ?? name.name;
  const secret = await context.services.cluster.getSecret(name.namespace, secretName);
  if (!secret) {
    const reason = `${field}: waiting for the Secret of ${describeName(name, context)}, which is missing. Restore it.`;
    context.findings.wait([{ kind: 'Secret', namespace: name.namespace, name: secretName }], reason);
    return undefined;
  }
  const owned = isMadeFor(secret, name) ? readLedger(secret) : undefined;
  const named = owned && revisionByID(owned, status.revisionID);
  const [current] = owned && named ? resultOf(context, found, owned, named) : [];
  if (!owned || !current) {
    const remedy = 'Restore that Secret from a backup, or raise the revision of that resource.';
    context.findings.refuse(field, `the Secret of ${describeName(name, context)} no longer holds its key. ${remedy}`);
    return undefined;
  }
  const kept = owned.ledger.revisions.filter((revision) => revision !== named && !revision.staged);
  return { current, earlier: kept.flatMap((revision) => resultOf(context, found, owned, revision)) };
}
