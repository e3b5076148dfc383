/* The RBAC checks on references. The webhook can read any Secret, so it first asks whether the user could. */
import { GROUP } from '../../shared/api/group.ts';
import { serviceAccount, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { Blocked } from '../admission/findings.ts';
import { describeDenial, describeLack, grantCommand, type Subject } from '../admission/rbac-hints.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import type { Access } from '../cluster/cluster.ts';

export type Authorization = 'allowed' | Blocked;

const WHY_THE_NAMESPACE = 'Across namespaces, the referring namespace needs the permission too: ';

/**
 * Who stands for a namespace in RBAC: a group that no token belongs to, so a grant to it lets no Pod read a Secret.
 * A grant to the namespace's default service account counts as well, and one SubjectAccessReview asks about both.
 */
function namespaceSubject(namespace: string): Subject {
  const namespaceGroup = `${GROUP}:namespace:${namespace}`;
  const account = serviceAccount(namespace, 'default');
  return { ...account, groups: [...(account.groups ?? []), namespaceGroup], namespaceGroup };
}

/**
 * Who needs permission to use private material. A GitOps tool applies every tenant's files with permissions over all
 * of them, so across namespaces the requester's permissions alone prove nothing about the tenant.
 */
function subjectsFor({ actor, name }: ResourceContext, namespace: string): Subject[] {
  return namespace === name.namespace ? [actor] : [actor, namespaceSubject(name.namespace)];
}

/** The subjects who have none of these permissions in the namespace. */
async function deniedSubjects(
  context: ResourceContext,
  namespace: string,
  anyOf: readonly Access[],
): Promise<Subject[]> {
  const ifDenied = async (user: Subject): Promise<Subject[]> => {
    for (const access of anyOf) if (await context.services.cluster.allows(user, access)) return [];
    return [user];
  };
  return (await Promise.all(subjectsFor(context, namespace).map(ifDenied))).flat();
}

function forbidden(
  { actor }: ResourceContext,
  field: string,
  denied: readonly Subject[],
  describe: (user: Subject) => string,
): Blocked {
  const problems = denied.map((user) => ({
    field,
    message: (user === actor ? '' : WHY_THE_NAMESPACE) + describe(user),
  }));
  return new Blocked({ problems });
}

/** Whether the user may `get` all these objects. If not, no message may reveal that one exists. */
export async function mayGet(context: ResourceContext, names: readonly ObjectName[]): Promise<boolean> {
  const denied = await Promise.all(
    names.map((name) => deniedSubjects(context, name.namespace, [{ verb: 'get', ...name }])),
  );
  return denied.flat().length === 0;
}

export async function authorizeSecret(
  context: ResourceContext,
  field: string,
  namespace: string,
  name: string,
  verb: 'get' | 'update' = 'get',
): Promise<Authorization> {
  const access = { verb, kind: 'Secret', namespace, name };
  const denied = await deniedSubjects(context, namespace, [access]);
  return denied.length === 0 ? 'allowed' : forbidden(context, field, denied, (user) => describeDenial(user, access));
}

interface PrivateResult {
  readonly resource: ObjectName;
  /** Every resource that the reference could have meant. */
  readonly candidates: readonly ObjectName[];
  readonly secretName: string;
  /** Whether the verb `use` on the resource is enough. */
  readonly orUse: boolean;
}

/** A resource's private result needs permission to read its Secret or, for some purposes, to `use` the resource. */
export async function authorizePrivateResult(
  context: ResourceContext,
  field: string,
  { resource, candidates, secretName, orUse }: PrivateResult,
): Promise<Authorization> {
  const read = { verb: 'get', kind: 'Secret', namespace: resource.namespace, name: secretName };
  const use = { verb: 'use', ...resource };
  const denied = await deniedSubjects(context, resource.namespace, orUse ? [read, use] : [read]);
  if (denied.length === 0) return 'allowed';
  if (orUse) return forbidden(context, field, denied, (user) => describeDenial(user, use));
  if (await mayGet(context, candidates)) return forbidden(context, field, denied, (user) => describeDenial(user, read));

  // The Secret's real name would show that the resource exists, so the message assumes the default.
  const assumed = { ...read, name: resource.name };
  const grant = (user: Subject): string =>
    `To grant it (if the resource sets outputSecretName, put that name instead): ${grantCommand(user, assumed)}`;
  return forbidden(context, field, denied, (user) => `${describeLack(user, assumed)}. ${grant(user)}`);
}
