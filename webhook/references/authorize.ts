import { serviceAccount, type ObjectName, type User } from '../../shared/kubernetes/objects.ts';
import type { Access } from '../cluster/cluster.ts';
import type { Context } from '../admission/request.ts';
import { describeDenial, describeLack, grantCommand } from '../admission/rbac-hints.ts';

const WHY_THE_ACCOUNT =
  'Across namespaces, the default service account of the referring namespace needs the right too: ';

/**
 * Who must have a right to private material. A GitOps tool applies every tenant's files with rights over all of them,
 * so across namespaces the requester's rights alone prove nothing about the tenant.
 */
function subjectsFor({ actor, name }: Context, namespace: string): User[] {
  return namespace === name.namespace ? [actor] : [actor, serviceAccount(name.namespace, 'default')];
}

/** The subjects who have none of these rights. */
async function lacking(context: Context, subjects: readonly User[], rights: readonly Access[]): Promise<User[]> {
  const lacks = async (user: User): Promise<User[]> => {
    for (const right of rights) if (await context.services.cluster.allows(user, right)) return [];
    return [user];
  };
  return (await Promise.all(subjects.map(lacks))).flat();
}

function refuse(context: Context, field: string, users: readonly User[], describe: (user: User) => string): boolean {
  for (const user of users)
    context.findings.refuse(field, (user === context.actor ? '' : WHY_THE_ACCOUNT) + describe(user));
  return users.length === 0;
}

/** Whether a message may say anything about these objects, such as that one exists. */
export async function mayKnowOf(context: Context, names: readonly ObjectName[]): Promise<boolean> {
  const ask = (name: ObjectName): Promise<User[]> =>
    lacking(context, subjectsFor(context, name.namespace), [{ verb: 'get', ...name }]);
  return (await Promise.all(names.map(ask))).flat().length === 0;
}

/** The right to a public key or a ciphertext. Like the checks below, it records its refusal. */
export async function requirePublic(context: Context, field: string, name: ObjectName): Promise<boolean> {
  const right = { verb: 'get', ...name };
  return refuse(context, field, await lacking(context, [context.actor], [right]), (user) =>
    describeDenial(user, right),
  );
}

export async function requireSecret(
  context: Context,
  field: string,
  namespace: string,
  name: string,
): Promise<boolean> {
  const right = { verb: 'get', kind: 'Secret', namespace, name };
  const users = await lacking(context, subjectsFor(context, namespace), [right]);
  return refuse(context, field, users, (user) => describeDenial(user, right));
}

interface PrivateResult {
  readonly resource: ObjectName;
  /** Every resource that the reference could have meant. */
  readonly candidates: readonly ObjectName[];
  readonly secretName: string;
  readonly orUse: boolean;
}

/** The right to a resource's private result: to read its Secret or, where that is enough, to `use` the resource. */
export async function requirePrivate(
  context: Context,
  field: string,
  { resource, candidates, secretName, orUse }: PrivateResult,
): Promise<boolean> {
  const read = { verb: 'get', kind: 'Secret', namespace: resource.namespace, name: secretName };
  const use = { verb: 'use', ...resource };
  const users = await lacking(context, subjectsFor(context, resource.namespace), orUse ? [read, use] : [read]);
  if (users.length === 0) return true;
  if (orUse) return refuse(context, field, users, (user) => describeDenial(user, use));
  if (await mayKnowOf(context, candidates)) return refuse(context, field, users, (user) => describeDenial(user, read));

  // The Secret's real name would show that the resource exists, so the message assumes the default.
  const assumed = { ...read, name: resource.name };
  const grant = (user: User): string =>
    `To grant it (if the resource sets outputSecretName, put that name instead): ${grantCommand(user, assumed)}`;
  return refuse(context, field, users, (user) => `${describeLack(user, assumed)}. ${grant(user)}`);
}
