import type { Resource } from '../../shared/api/status.ts';
import type { ResourceKind } from '../../shared/api/group.ts';
import type { KubeObject, ObjectName, Secret, User } from '../../shared/kubernetes/objects.ts';

/** One right, as RBAC words it. Without `name` it is the right over all objects of the kind in the namespace. */
export interface Access {
  readonly verb: string;
  readonly kind: string;
  readonly namespace: string;
  readonly name?: string;
}

/** All that admission may ask of Kubernetes. It cannot list, watch or delete Secrets. */
export interface Cluster {
  getResource(name: ObjectName): Promise<Resource | undefined>;
  getSecret(namespace: string, name: string): Promise<Secret | undefined>;
  /** Fails with 409 when the name is taken. */
  createSecret(secret: Secret): Promise<void>;
  /** Fails with 409 unless `metadata.resourceVersion` is still the stored one. */
  replaceSecret(secret: Secret): Promise<void>;
  /** Sets annotations, or removes those given as null, through admission. With `resourceVersion` it may fail with 409. */
  annotate(name: ObjectName, annotations: Record<string, string | null>, resourceVersion?: string): Promise<void>;
  allows(user: User, access: Access): Promise<boolean>;
}

/** A read-only copy of the Quantum resources, policies and namespaces, which may lag a moment behind the cluster. */
export interface Cache {
  /** Undefined when the copy lacks the resource or cannot vouch for it: ask the cluster then. */
  resource(name: ObjectName): Resource | undefined;
  resources(kind: ResourceKind): Iterable<Resource>;
  /** The resources whose `status.waitingFor` names this object. */
  waitingFor(name: ObjectName): readonly Resource[];
  /** How many resources of a namespace are Pending. */
  waitingIn(namespace: string): number;
  /** The same array until a policy changes. */
  policies(): readonly KubeObject[];
  namespaceLabels(namespace: string): Promise<Readonly<Record<string, string>>>;
}

export { ApiError, hasStatus } from '../../shared/kubernetes/api-client.ts';

/** The cluster as a dry run sees it: reads are real, and writes go nowhere. */
export function withoutWrites(cluster: Cluster): Cluster {
  const skip = (): Promise<void> => Promise.resolve();
  return {
    getResource: (name) => cluster.getResource(name),
    getSecret: (namespace, name) => cluster.getSecret(namespace, name),
    allows: (user, access) => cluster.allows(user, access),
    createSecret: skip,
    replaceSecret: skip,
    annotate: skip,
  };
}
