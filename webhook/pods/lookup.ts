import { KIND_NAMES, type ResourceKind } from '../../shared/api/group.ts';
import { type Resource, type Status, isReady } from '../../shared/api/status.ts';
import type { Reference } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import { describeDenial } from '../admission/rights.ts';
import type { Review } from './findings.ts';

export type ReadyResource = Resource & { status: Status };

function hasResult(resource: Resource | undefined): resource is ReadyResource {
  return isReady(resource?.status);
}

export function describeResource(kind: ResourceKind, { namespace, name }: Reference): string {
  return `${kind} ${quote(name)} in namespace ${quote(namespace)}`;
}

/** The resource that an annotation names. Undefined, with a problem reported, if the Pod cannot have it now. */
export async function lookUp(
  kind: ResourceKind,
  reference: Reference,
  field: string,
  { namespace, account, services, problems }: Review,
): Promise<ReadyResource | undefined> {
  const name = { kind, ...reference };
  if (reference.namespace !== namespace) {
    // Asked before the resource is looked for, so that the refusal is the same whether or not it exists.
    const access = { verb: 'get', ...name };
    if (!(await services.cluster.allows(account, access))) {
      problems.push({ field, message: describeDenial(account, access) });
      return undefined;
    }
  }

  const known = services.catalog.resource(name);
  if (hasResult(known)) return known;
  // The catalog lags, and a Pod may come in the same `kubectl apply` as its key pair.
  const stored = await services.cluster.getResource(name);
  const status = stored?.status;
  if (hasResult(stored)) return stored;

  const list = `kubectl -n ${reference.namespace} get ${KIND_NAMES[kind].shortName}`;
  const why = stored
    ? `is ${status?.status ?? 'not ready'}. Create the Pod once it is ready. ${status?.error ?? ''}`.trim()
    : `does not exist. Create it first, or pick one from: ${list}`;
  problems.push({ field, message: `${describeResource(kind, reference)} ${why}`, missing: true });
  return undefined;
}
