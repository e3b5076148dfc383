import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import type { Dependency, Resource } from '../../shared/api/status.ts';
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
 * The resources that a result was made from. The spec decides where they are: a status that was restored into another
 * namespace names the old one until the resource is next admitted.
 */
export function dependenciesOf(resource: Resource): Dependency[] {
  return (resource.status?.dependsOn ?? []).map((used) => {
    const reference = referenceIn(resource, used.field.replace('spec.', ''), used.kind);
    return reference?.name === used.name ? { ...used, ...reference } : used;
  });
}

/** A revision's ID begins with its number, which a renewal keeps. */
export function revisionUsed({ revisionID }: Dependency): number | undefined {
  return revisionID === undefined ? undefined : Number.parseInt(revisionID, 10);
}

/**
 * The objects whose rotation calls for a new result from this resource. A ciphertext or a signature that was made
 * elsewhere belongs to the earlier key, so a new key pair alone is no reason to decapsulate or verify it again.
 */
function sourcesOf(resource: Resource): ObjectName[] {
  const dependencies = dependenciesOf(resource);
  switch (resource.kind) {
    case 'QuantumEncapsulateSecret':
      return secretOf(resource) ? dependencies : [];
    case 'QuantumDecapsulateSecret':
      return dependencies.filter(({ kind }) => kind === 'QuantumEncapsulateSecret');
    case 'QuantumSignMessage':
      return [...dependencies, ...secretsReadBy(resource)];
    case 'QuantumVerifySignature':
      return secretsReadBy(resource);
    case SEALED_KIND:
      return [];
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
