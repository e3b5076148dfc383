import { isResourceKind } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isRecord, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { KINDS } from '../kinds/kinds.ts';
import type { Usage } from '../policy/usage.ts';
import type { Facts } from '../secrets/ledger.ts';
import { readWish, type Wish } from './wish.ts';

function algorithmsOf({ fields }: Wish, { algorithm, dependsOn = [] }: Facts): Usage['algorithms'] {
  const asked = isRecord(fields.algorithm) ? String(fields.algorithm.name) : undefined;
  const fieldByName = new Map<string | undefined, string>([[algorithm ?? asked, 'spec.algorithm']]);
  // Where a reference decides the algorithm, the reference is what the user has to change.
  for (const dependency of dependsOn) {
    if (dependency.algorithm !== asked || !fieldByName.has(asked))
      fieldByName.set(dependency.algorithm, dependency.field);
  }
  return [...fieldByName].flatMap(([name, field]) => {
    const found = name === undefined ? undefined : findAlgorithm(name);
    return found ? [{ field, algorithm: found }] : [];
  });
}

function otherNamespacesOf({ fields }: Wish, own: string): Usage['otherNamespaces'] {
  return Object.entries(fields).flatMap(([name, value]) => {
    const namespace = name.endsWith('Ref') && isRecord(value) ? value.namespace : undefined;
    return typeof namespace === 'string' && namespace !== own ? [{ field: `spec.${name}`, namespace }] : [];
  });
}

/** What a spec asks for, as far as it is known. `facts` is empty while the inputs are not all there. */
export function usageOfWish(kind: AnyKind, name: ObjectName, wish: Wish, facts: Facts): Usage {
  return {
    algorithms: algorithmsOf(wish, facts),
    otherNamespaces: otherNamespacesOf(wish, name.namespace),
    ...kind.usage?.(wish.fields, name.name),
  };
}

/** What a stored resource uses. */
export function usageOf(resource: Resource): Usage {
  if (!isResourceKind(resource.kind)) return {};
  const kind = KINDS[resource.kind];
  const name = nameOf(resource);
  return usageOfWish(kind, name, readWish(kind, name, resource.spec), resource.status ?? {});
}
