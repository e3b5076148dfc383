import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

export function minKeyLength({ keyLength }: PolicySubject, { minKeyLength: minBytes }: PolicySpec): Problem[] {
  if (minBytes === undefined || keyLength === undefined || keyLength.bytes >= minBytes) return [];
  return [{ field: keyLength.field, message: `${keyLength.bytes} bytes is too short. Use at least ${minBytes}.` }];
}
