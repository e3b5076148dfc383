import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { inDependencyOrder, referenceIn } from '../manifests/order.ts';

/** The Secret that holds a resource's result. */
export function secretOf(resource: Resource): ObjectName | undefined {
  const name = resource.status?.secretName;
  return name === undefined ? undefined : { ...nameOf(resource), kind: 'Secret', name };
}

/** The Secrets that a resource reads by name. */
export function secretsReadBy(resource: Resource): ObjectName[] {
  return ['messageRef', 'signatureRef', 'importFrom'].flatMap((field) => referenceIn(resource, field, 'Secret') ?? []);
}

/**
 * The objects whose rotation calls for a new result from this resource. A ciphertext or a signature that was made
 * elsewhere belongs to the earlier key, so a new key pair alone is no reason to decapsulate or verify it again.
 */
function sourcesOf(resource: Resource): ObjectName[] {
  const dependencies = resource.status?.dependsOn ?? [];
  switch (resource.kind) {
    case 'QuantumEncapsulateSecret':
      return secretOf(resource) ? dependencies : [];
    case 'QuantumDecapsulateSecret':
      return dependencies.filter(({ kind }) => kind === 'QuantumEncapsulateSecret');
    case 'QuantumSignMessage':
      return [...dependencies, ...secretsReadBy(resource)];
    case 'QuantumVerifySignature':
      return secretsReadBy(resource);
    default:
      return dependencies;
  }
}

/** Every direct and indirect dependant of `root`, in dependency order. */
export function dependantsOf(root: Resource, resources: readonly Resource[]): Resource[] {
  const affected = new Set<string>();
  const add = (resource: Resource): void => {
    for (const name of [nameOf(resource), secretOf(resource)]) if (name) affected.add(keyOf(name));
  };
  add(root);
  const dependants: Resource[] = [];
  for (const resource of inDependencyOrder(resources, (item) => item)) {
    if (affected.has(keyOf(nameOf(resource))) || !sourcesOf(resource).some((name) => affected.has(keyOf(name))))
      continue;
    add(resource);
    dependants.push(resource);
  }
  return dependants;
}
