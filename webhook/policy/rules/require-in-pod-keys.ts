import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

export function requireInPodKeys({ storedKey }: PolicySubject, { requireInPodKeys: required }: PolicySpec): Problem[] {
  if (!required || storedKey === undefined) return [];
  const remedy = 'Derive it in the Pod, with the annotation qubessec.io/encapsulate or qubessec.io/decapsulate.';
  return [{ field: storedKey.field, message: `it keeps a symmetric key in a Secret. ${remedy}` }];
}
