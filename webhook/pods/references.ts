// Finding the resources that a Pod's annotations name, and checking its service account's permissions.
import { KIND_NAMES, type ResourceKind } from '../../shared/api/group.ts';
import type { Action } from '../../shared/pod/annotations.ts';
import type { NamespacedName } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import { bindCommand, describeLack } from '../admission/rbac-hints.ts';
import type { Access } from '../cluster/cluster.ts';
import { lookUpResource, type ReadyResource } from '../references/lookup.ts';
import { describeWrongRole } from '../references/roles.ts';
import type { PodContext, PodProblem } from './context.ts';

/** A resource's name, and the field of the annotation that gave it. */
interface AnnotatedName {
  readonly field: string;
  readonly source: NamespacedName;
}

export function describeResource(kind: ResourceKind, { namespace, name }: NamespacedName): string {
  return `${kind} ${quote(name)} in namespace ${quote(namespace)}`;
}

/**
 * The resource that an annotation names. Undefined, with a problem reported, if the Pod cannot have it now. One in
 * another namespace takes the service account's permission to `get` it.
 */
export async function findResource(
  kind: ResourceKind,
  { field, source }: AnnotatedName,
  { namespace, serviceAccount, services, findings }: PodContext,
): Promise<ReadyResource | undefined> {
  const user = source.namespace === namespace ? undefined : serviceAccount;
  const found = await lookUpResource({ kind, ...source }, { user, from: 'cache' }, services);
  if (found.state === 'ready') return found.resource;
  if (found.state === 'forbidden') {
    findings.refuse(field, found.message);
    return undefined;
  }

  const list = `kubectl -n ${source.namespace} get ${KIND_NAMES[kind].shortName}`;
  const status = found.state === 'not-ready' ? found.resource.status : undefined;
  const [cause, remedy] =
    found.state === 'missing'
      ? ['does not exist', `Create it first, or pick one from: ${list}`]
      : [`is ${status?.status ?? 'not ready'}`, `Create the Pod once it is ready. ${status?.error ?? ''}`.trim()];
  const summary = `${describeResource(kind, source)} ${cause}.`;
  const problem: PodProblem = { field, message: `${summary} ${remedy}`, summary, missing: true };
  findings.problems.push(problem);
  return undefined;
}

/** Like `findResource`, but refuses a sealing key or an identity CA, each of which serves only its own annotation. */
export async function findOrdinaryKey(
  kind: ResourceKind,
  key: AnnotatedName,
  context: PodContext,
): Promise<ReadyResource | undefined> {
  const resource = await findResource(kind, key, context);
  const role = resource?.status.role;
  if (role === undefined) return resource;
  context.findings.refuse(key.field, `${describeResource(kind, key.source)} ${describeWrongRole(role, undefined)}`);
  return undefined;
}

/** Like `findOrdinaryKey`, for an action that needs the private key. Also gives the name of the Secret that holds it. */
export async function findPrivateKey(
  kind: ResourceKind,
  key: AnnotatedName & { readonly action: Action },
  context: PodContext,
): Promise<{ resource: ReadyResource; secret: string } | undefined> {
  const resource = await findOrdinaryKey(kind, key, context);
  if (!resource) return undefined;
  if (resource.status.secretName) return { resource, secret: resource.status.secretName };
  context.findings.refuse(
    key.field,
    `${describeResource(kind, key.source)} is only a public key, and to ${key.action} takes the private one. Name a key pair that was generated or imported here.`,
  );
  return undefined;
}

/** Checks that the service account may make the API calls that the sidecar will. The chart's `role` grants them all. */
export async function checkPermissions(
  { field, role, permissions }: { field: string; role: string; permissions: readonly Access[] },
  { serviceAccount, services, findings }: PodContext,
): Promise<void> {
  const allowed = await Promise.all(permissions.map((access) => services.cluster.allows(serviceAccount, access)));
  const denied = permissions[allowed.indexOf(false)];
  if (!denied) return;
  const grant = bindCommand(serviceAccount, role, denied.namespace);
  findings.refuse(field, `${describeLack(serviceAccount, denied)}. To grant it: ${grant}`);
}
