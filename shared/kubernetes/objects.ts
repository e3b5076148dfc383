import type { V1ObjectMeta } from '@kubernetes/client-node/dist/gen/models/V1ObjectMeta.js';
import type { V1OwnerReference } from '@kubernetes/client-node/dist/gen/models/V1OwnerReference.js';
import type { V1Secret } from '@kubernetes/client-node/dist/gen/models/V1Secret.js';
import type { V1UserInfo } from '@kubernetes/client-node/dist/gen/models/V1UserInfo.js';

/** One of client-node's models as it arrives in JSON, where a timestamp is a string and not a Date. */
export type Wire<Model> = Model extends Date
  ? string
  : Model extends object
    ? { [Field in keyof Model]: Wire<Model[Field]> }
    : Model;

export type OwnerReference = Wire<V1OwnerReference>;

export type Metadata = Wire<V1ObjectMeta>;

/** Any Kubernetes object. Fields that are not named here are carried along untouched. */
export interface KubeObject {
  apiVersion: string;
  kind: string;
  metadata: Metadata;
  spec?: unknown;
  status?: unknown;
}

/** A stored Secret. The values of `data` are base64. */
export interface Secret extends KubeObject, Pick<V1Secret, 'type' | 'immutable' | 'data'> {}

/** Names one object. `namespace` is empty for a cluster-scoped one. */
export interface ObjectName {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
}

/** Who makes a request, as the API server authenticated them. */
export interface User extends Wire<V1UserInfo> {
  username: string;
}

export function nameOf({ kind, metadata }: KubeObject): ObjectName {
  return { kind, namespace: metadata.namespace ?? '', name: metadata.name ?? '' };
}

/** A string that identifies an object, for use as a map key. */
export function keyOf({ kind, namespace, name }: ObjectName): string {
  return `${kind}/${namespace}/${name}`;
}

export function serviceAccount(namespace: string, name: string): User {
  return {
    username: `system:serviceaccount:${namespace}:${name}`,
    groups: ['system:serviceaccounts', `system:serviceaccounts:${namespace}`, 'system:authenticated'],
  };
}

/** The Pod to which a user's token is bound, if it is. The API server puts that in `extra`. */
export function boundPodOf({ extra }: User): { name: string; uid: string } | undefined {
  const [name] = extra?.['authentication.kubernetes.io/pod-name'] ?? [];
  const [uid] = extra?.['authentication.kubernetes.io/pod-uid'] ?? [];
  return name && uid ? { name, uid } : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
