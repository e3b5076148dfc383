import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

export function maxCertificateDays(
  { certificateDays }: PolicySubject,
  { maxCertificateDays: maxDays }: PolicySpec,
): Problem[] {
  if (maxDays === undefined || certificateDays === undefined || certificateDays.days <= maxDays) return [];
  const { field, days } = certificateDays;
  return [{ field, message: `a lifetime of ${days} days is too long. Use at most ${maxDays}.` }];
}
