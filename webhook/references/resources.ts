/* Resolves a reference to another Quantum resource, and reads the revisions in that resource's Secret. */
import type { Reference } from '../../shared/api/fields.ts';
import type { ResourceKind } from '../../shared/api/group.ts';
import { isReady, type Dependency, type Resource, type SecretRole, type Status } from '../../shared/api/status.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { INVALID_SPEC, blockedBy, isBlocked, refusal, waitFor, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import type { Entries, OwnedSecret } from '../secrets/ledger.ts';
import { authorizePrivateResult, mayGet } from './authorize.ts';
import { lookUpResource } from './lookup.ts';
import { lookUpRevisions, readSecretAhead, type IntactRevision, type SecretAhead } from './revisions.ts';
import { describeWrongRole } from './roles.ts';

/** A field that refers to a resource, and what it accepts. */
export interface RefField {
  readonly field: string;
  readonly ref: Reference | undefined;
  readonly kinds: readonly [ResourceKind, ...ResourceKind[]];
  /** Kinds that users confuse with these. A reference to one of them is refused instead of left waiting. */
  readonly confusedWith?: readonly ResourceKind[];
  /** The role that the resource must have. Without this, one that has a role is refused. */
  readonly role?: SecretRole | undefined;
}

/** A referenced resource that is Ready, and that the user may use. */
export interface ResolvedRef {
  readonly field: string;
  readonly name: ObjectName;
  readonly status: Status;
  readonly resource: Resource;
  readonly secretAhead?: SecretAhead | undefined;
}

/** One revision of a referenced resource. */
export interface ReferencedRevision {
  readonly entries: Entries;
  readonly dependency: Dependency;
}

/** See `FoundRevisions`. */
export interface ReferencedRevisions {
  readonly owner: ResolvedRef;
  readonly owned: OwnedSecret;
  readonly current: ReferencedRevision;
  /** Read only when it is asked for: there may be a hundred. */
  readonly earlier: readonly ReferencedRevision[];
  forRecipient(recipient: string): ReferencedRevision[];
}

export function describeName(
  { kind, namespace, name }: ObjectName,
  { name: own }: Pick<ResourceContext, 'name'>,
): string {
  return `${kind} ${quote(name)}${namespace === own.namespace ? '' : ` in namespace ${quote(namespace)}`}`;
}

export function dependencyOn({ field, name, status }: ResolvedRef): Dependency {
  return { ...name, field, algorithm: status.algorithm, revisionID: status.revisionID };
}

function nameIn(context: ResourceContext, ref: Reference, kind: string): ObjectName {
  return { kind, namespace: ref.namespace ?? context.name.namespace, name: ref.name };
}

async function getExisting(context: ResourceContext, names: readonly ObjectName[]): Promise<Resource[]> {
  const resources = await Promise.all(names.map((name) => context.services.cluster.getResource(name)));
  return resources.filter((resource) => resource !== undefined);
}

/** Waits for the resource to be created, and also refuses if the name seems to mean a resource of the wrong kind. */
async function notFound(context: ResourceContext, refField: RefField, ref: Reference): Promise<Blocked> {
  const { field, kinds, confusedWith = [] } = refField;
  const named = (kind: string): ObjectName => nameIn(context, ref, kind);
  const wanted = kinds.join(' or ');
  const wait = waitFor(
    kinds.map(named),
    `${field}: waiting for ${describeName(named(wanted), context)} to be created.`,
  );

  for (const other of await getExisting(context, confusedWith.map(named))) {
    // Resources that share a name on purpose have different Secret names. The wanted one may then be yet to come.
    const mayShareName = (other.status?.secretName ?? ref.name) !== ref.name;
    if (mayShareName || !(await mayGet(context, [nameOf(other)]))) continue;
    const remedy = `Name a ${wanted}, or create that first.`;
    return blockedBy(wait, refusal(field, `${quote(ref.name)} is a ${other.kind}, not a ${wanted}. ${remedy}`));
  }
  return wait;
}

function requireReady(context: ResourceContext, { field, role }: RefField, resource: Resource): ResolvedRef | Blocked {
  const name = nameOf(resource);
  const state = resource.status?.status ?? 'Pending';
  const { status } = resource;
  const it = describeName(name, context);
  if (!isReady(status)) return waitFor([name], `${field}: waiting for ${it}, which is ${state}.`);
  if (status.role !== role) return refusal(field, `${it} ${describeWrongRole(status.role, role)}`);
  return { field, name, status, resource };
}

/**
 * Resolves a reference for what the resource's status shows, such as a public key. That needs `get` on it.
 * With `checksSecret`, the caller will go on to `readRevisions`.
 */
export async function resolvePublic(
  context: ResourceContext,
  refField: RefField,
  { checksSecret = false } = {},
): Promise<ResolvedRef | Blocked> {
  const { field, ref, kinds } = refField;
  if (!ref) return INVALID_SPEC;
  const name = nameIn(context, ref, kinds[0]);
  const { actor, services } = context;
  const mayUse = (): Promise<boolean> => services.cluster.allows(actor, { verb: 'get', ...name });
  const secretAhead = checksSecret ? readSecretAhead([name], services, mayUse) : undefined;
  const lookup = await lookUpResource(name, { user: actor, from: 'api' }, services);
  if (lookup.state === 'forbidden') return refusal(field, lookup.message);
  if (lookup.state === 'missing') return notFound(context, refField, ref);
  const resolved = requireReady(context, refField, lookup.resource);
  return isBlocked(resolved) ? resolved : { ...resolved, secretAhead };
}

/** Resolves a reference for what the resource's Secret holds. With `orUse`, the verb `use` on it is enough. */
export async function resolvePrivate(
  context: ResourceContext,
  refField: RefField,
  { orUse }: { orUse: boolean },
): Promise<ReferencedRevisions | Blocked> {
  const { field, ref, kinds } = refField;
  if (!ref) return INVALID_SPEC;
  const candidates = kinds.map((kind) => nameIn(context, ref, kind));
  const secretAhead = readSecretAhead(candidates, context.services, (secretName = ref.name) =>
    mayGet(context, [nameIn(context, { ...ref, name: secretName }, 'Secret')]),
  );
  const existing = await getExisting(context, candidates);
  const [resource, another] = existing.filter(({ status }) => status?.secretName !== undefined);
  const secretName = resource?.status?.secretName ?? ref.name;
  const name = resource ? nameOf(resource) : nameIn(context, ref, kinds[0]);
  // Permissions come first, so that the answer is the same whether or not the resource exists.
  const authorization = await authorizePrivateResult(context, field, { resource: name, candidates, secretName, orUse });
  if (isBlocked(authorization)) return authorization;

  if (another) {
    return refusal(field, `${quote(ref.name)} is both a ${kinds.join(' and a ')}. Add the kind to the reference.`);
  }
  if (resource) {
    const resolved = requireReady(context, refField, resource);
    return isBlocked(resolved) ? resolved : readRevisions(context, { ...resolved, secretAhead });
  }
  if (!existing[0]) return notFound(context, refField, ref);
  const holder = describeName(nameOf(existing[0]), context);
  return refusal(field, `${holder} only records something public and has no Secret. Name one that has.`);
}

/** Reads a resource's Secret with the webhook's own permissions. The caller must authorise what it goes on to use. */
export async function readRevisions(
  context: Pick<ResourceContext, 'name' | 'services' | 'wipeList'>,
  owner: ResolvedRef,
): Promise<ReferencedRevisions | Blocked> {
  const { field, name, status } = owner;
  const found = await lookUpRevisions(owner, context.services.cluster, context.wipeList);
  const it = `the Secret of ${describeName(name, context)}`;
  if (found.state === 'missing') {
    const secret = { ...name, kind: 'Secret', name: status.secretName ?? name.name };
    return waitFor([secret], `${field}: waiting for ${it}, which is missing. Restore it.`);
  }
  if (found.state !== 'found') {
    const remedy = 'Restore that Secret from a backup, or raise the revision of that resource.';
    return refusal(field, `${it} no longer holds its key. ${remedy}`);
  }
  const referenced = ({ revision, entries }: IntactRevision): ReferencedRevision => ({
    entries,
    dependency: { ...dependencyOn(owner), algorithm: revision.facts.algorithm, revisionID: revision.id },
  });
  return {
    owner,
    owned: found.owned,
    current: referenced(found.current),
    get earlier() {
      return found.earlier().map(referenced);
    },
    forRecipient: (recipient) => found.forRecipient(recipient).map(referenced),
  };
}
