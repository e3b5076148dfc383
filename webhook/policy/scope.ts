import { selects } from '../../shared/api/selector.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Catalog } from '../cluster/port.ts';
import { readPolicy, type Policy } from './policy.ts';

export type PolicySource = Pick<Catalog, 'policies' | 'namespaceLabels'>;

const read = new WeakMap<readonly KubeObject[], readonly Policy[]>();

function readAll(objects: readonly KubeObject[]): readonly Policy[] {
  let policies = read.get(objects);
  if (policies === undefined) {
    // By name, so that every replica words a refusal alike.
    policies = objects.map(readPolicy).sort((a, b) => (a.name < b.name ? -1 : 1));
    read.set(objects, policies);
  }
  return policies;
}

/** The policies that cover a namespace, in every mode. */
export async function policiesFor(namespace: string, source: PolicySource): Promise<readonly Policy[]> {
  const policies = readAll(source.policies());
  if (policies.every(({ spec }) => spec.namespaceSelector === undefined)) return policies;
  const labels = await source.namespaceLabels(namespace);
  return policies.filter(({ spec }) => spec.namespaceSelector === undefined || selects(spec.namespaceSelector, labels));
}
