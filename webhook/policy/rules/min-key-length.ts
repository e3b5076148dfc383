import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Problem } from '../../../shared/problems.ts';
import type { Usage } from '../usage.ts';

export function minKeyLength({ keyLength }: Usage, { minKeyLength: least }: PolicySpec): Problem[] {
  if (least === undefined || keyLength === undefined || keyLength.bytes >= least) return [];
  return [{ field: keyLength.field, message: `${keyLength.bytes} bytes is too short. Use at least ${least}.` }];
}
