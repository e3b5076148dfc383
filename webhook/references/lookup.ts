/* Reads the public side of a resource, for the references of resources and of Pods alike. */
import { isReady, type Resource, type Status } from '../../shared/api/status.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import { describeDenial } from '../admission/rbac-hints.ts';
import type { Services } from '../admission/request.ts';
import type { CachedResource } from '../cluster/cached-resource.ts';

export type ReadyResource = Resource & { status: Status };

export type Lookup =
  | { readonly state: 'forbidden'; readonly message: string }
  | { readonly state: 'missing' }
  | { readonly state: 'not-ready'; readonly resource: Resource }
  | { readonly state: 'ready'; readonly resource: ReadyResource };

export interface LookupOptions {
  /** Who needs permission to `get` the resource. Undefined when nobody does, as for a Pod in its own namespace. */
  readonly user: User | undefined;
  /** A Pod can use a cached copy. A resource cannot: it would be made for good from a key that was just rotated. */
  readonly from: 'cache' | 'api';
}

function isReadyResource(resource: Resource | undefined): resource is ReadyResource {
  return isReady(resource?.status);
}

/** A user without permission gets the same answer whether or not the resource exists. */
export async function lookUpResource(
  name: ObjectName,
  { user, from }: LookupOptions,
  { cluster, cache }: Pick<Services, 'cluster' | 'cache'>,
): Promise<Lookup> {
  const access = { verb: 'get', ...name };
  const [isAllowed, fetched] = await Promise.all([
    user && cluster.allows(user, access),
    from === 'api' ? cluster.getResource(name) : undefined,
  ]);
  if (user && !isAllowed) return { state: 'forbidden', message: describeDenial(user, access) };

  let resource: CachedResource | undefined = from === 'api' ? fetched : cache.resource(name);
  // The cache lags, and a Pod may come in the same `kubectl apply` as its key pair.
  if (from === 'cache' && (resource?.lacksSpec || !isReadyResource(resource)))
    resource = await cluster.getResource(name);
  if (isReadyResource(resource)) return { state: 'ready', resource };
  return resource ? { state: 'not-ready', resource } : { state: 'missing' };
}
