// What admission needs from Kubernetes. The webhook implements it with the API server, and the CLI with a folder.
import type { Resource } from '../../shared/api/status.ts';
import type { ResourceKind } from '../../shared/api/group.ts';
import type { KubeObject, ObjectName, Secret, User } from '../../shared/kubernetes/objects.ts';

/** One RBAC permission. Without `name` it covers all objects of the kind in the namespace. */
export interface Access {
  readonly verb: string;
  readonly kind: string;
  readonly namespace: string;
  readonly name?: string;
}

/** Live calls to the API server. By design there is no way to list, watch or delete Secrets. */
export interface Cluster {
  getResource(name: ObjectName): Promise<Resource | undefined>;
  getSecret(namespace: string, name: string): Promise<Secret | undefined>;
  /** Fails with 409 when the name is taken. */
  createSecret(secret: Secret): Promise<void>;
  /** Fails with 409 unless `metadata.resourceVersion` is still the stored one. */
  replaceSecret(secret: Secret): Promise<void>;
  /** Patches annotations (null removes one), which triggers admission. With `resourceVersion` it may fail with 409. */
  annotate(name: ObjectName, annotations: Record<string, string | null>, resourceVersion?: string): Promise<void>;
  /** A SubjectAccessReview. */
  allows(user: User, access: Access): Promise<boolean>;
  /** A TokenReview. Gives the token's user, or undefined unless it is valid for this audience. */
  reviewToken(token: string, audience: string): Promise<User | undefined>;
}

/** The informer cache of Quantum resources, policies, namespaces and LimitRanges. It may lag a moment behind the cluster. */
export interface Cache {
  /** Undefined if the resource is not cached, or the watch of its kind is down. Ask the API server then. */
  resource(name: ObjectName): Resource | undefined;
  resources(kind: ResourceKind): Iterable<Resource>;
  /** The kinds whose watch is down, so that `resources` may be far behind. */
  unwatchedKinds(): ResourceKind[];
  /** The resources whose `status.waitingFor` names this object. */
  waitingFor(name: ObjectName): readonly Resource[];
  /** How many resources of a namespace are Pending. */
  waitingIn(namespace: string): number;
  /** Returns the same array until a policy changes, so callers can memoise on it. */
  policies(): readonly KubeObject[];
  namespaceLabels(namespace: string): Promise<Readonly<Record<string, string>>>;
  /** With `expected`, the caller has seen signs of one, so an empty cache is not believed. */
  limitRanges(namespace: string, expected: boolean): Promise<readonly KubeObject[]>;
}

/** The cluster as a dry run sees it: reads are real, and writes go nowhere. */
export function withoutWrites(cluster: Cluster): Cluster {
  const skip = (): Promise<void> => Promise.resolve();
  return {
    getResource: (name) => cluster.getResource(name),
    getSecret: (namespace, name) => cluster.getSecret(namespace, name),
    allows: (user, access) => cluster.allows(user, access),
    reviewToken: (token, audience) => cluster.reviewToken(token, audience),
    createSecret: skip,
    replaceSecret: skip,
    annotate: skip,
  };
}
