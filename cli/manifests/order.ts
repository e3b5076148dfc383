import { KIND_NAMES, RESOURCE_KINDS } from '../../shared/api/group.ts';
import { isRecord, keyOf, type KubeObject, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';

/** Each kind comes after every kind that it can refer to. Any other comes last. */
const KIND_ORDER: readonly string[] = [
  'Namespace',
  'QuantumPolicy',
  'Secret',
  ...RESOURCE_KINDS.toSorted((left, right) => KIND_NAMES[left].applyOrder - KIND_NAMES[right].applyOrder),
];

/** The object of kind `kind` that a field of the spec refers to, if the field holds a reference. */
export function referenceIn({ spec, metadata }: KubeObject, field: string, kind: string): ObjectName | undefined {
  const reference = isRecord(spec) ? spec[field] : undefined;
  if (!isRecord(reference) || typeof reference.name !== 'string') return undefined;
  const given = typeof reference.namespace === 'string' ? reference.namespace : '';
  return { kind, namespace: given || (metadata.namespace ?? ''), name: reference.name };
}

function countIssuers(object: KubeObject, byKey: ReadonlyMap<string, KubeObject>): number {
  const seen = new Set<KubeObject>();
  let next: KubeObject | undefined = object;
  while (next && !seen.has(next)) {
    seen.add(next);
    const parent = referenceIn(next, 'parentCARef', 'QuantumCertificate');
    next = parent && byKey.get(keyOf(parent));
  }
  return seen.size - 1;
}

/**
 * Sorts so that each object follows what it is made from. Admission copes with any order, but a rotation does not: a
 * dependant that is rotated first would be made from the old key.
 */
export function inDependencyOrder<Item>(items: readonly Item[], objectOf: (item: Item) => KubeObject): Item[] {
  const byKey = new Map(items.map(objectOf).map((object) => [keyOf(nameOf(object)), object]));
  const ranked = items.map((item) => {
    const object = objectOf(item);
    const rank = KIND_ORDER.indexOf(object.kind);
    return { item, rank: rank < 0 ? KIND_ORDER.length : rank, issuers: countIssuers(object, byKey) };
  });
  return ranked.sort((left, right) => left.rank - right.rank || left.issuers - right.issuers).map(({ item }) => item);
}
