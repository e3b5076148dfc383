/* Reads the public side of a resource, for the references of resources and of Pods alike. */
import { everyRevisionOf } from '../../shared/api/secret-keys.ts';
import { isReady, type Resource, type Status } from '../../shared/api/status.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import { describeDenial } from '../admission/rbac-hints.ts';
import type { Services } from '../admission/request.ts';
import type { Cluster } from '../cluster/cluster.ts';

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

  let resource = from === 'api' ? fetched : cache.resource(name);
  // The cache lags, and a Pod may come in the same `kubectl apply` as its key pair.
  if (from === 'cache' && !isReadyResource(resource)) resource = await cluster.getResource(name);
  if (isReadyResource(resource)) return { state: 'ready', resource };
  return resource ? { state: 'not-ready', resource } : { state: 'missing' };
}

/**
 * The public keys, as PEM, of a key pair's other revisions, for a Pod. Like the sidecar, this goes by the names of the
 * Secret's keys and skips what is missing. A resource uses `readRevisions`, which also checks them against the ledger.
 */
export async function keptPublicKeyPems({ metadata, status }: ReadyResource, cluster: Cluster): Promise<string[]> {
  if (!status.secretName) return [];
  const data = (await cluster.getSecret(metadata.namespace ?? '', status.secretName))?.data ?? {};
  return everyRevisionOf('public_key', Object.keys(data))
    .map((entry) => Buffer.from(data[entry] ?? '', 'base64').toString())
    .filter((pem) => pem !== status.publicKey && pem.startsWith('-----BEGIN PUBLIC KEY-----'));
}
