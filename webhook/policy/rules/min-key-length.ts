import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

export function minKeyLength({ keyLength }: PolicySubject, { minKeyLength: least }: PolicySpec): Problem[] {
  if (least === undefined || keyLength === undefined || keyLength.bytes >= least) return [];
  return [{ field: keyLength.field, message: `${keyLength.bytes} bytes is too short. Use at least ${least}.` }];
}
