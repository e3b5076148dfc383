import type { PolicySpec } from '../../../shared/api/policy.ts';
import { quote, type Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

export function allowCrossNamespace({ otherNamespaces = [] }: PolicySubject, spec: PolicySpec): Problem[] {
  if (spec.allowCrossNamespace !== false) return [];
  return otherNamespaces.map(({ field, namespace }) => ({
    field,
    message: `it reaches into namespace ${quote(namespace)}. Refer only to objects in this namespace.`,
  }));
}
