import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Policy } from './policy.ts';
import { USAGE_RULES } from './rules.ts';
import type { Usage } from './usage.ts';

/** One rule that one field breaks. */
export interface Breach extends Problem {
  readonly rule: string;
  /** Set when the rule is about the algorithm. */
  readonly algorithm?: Algorithm;
}

export function breachesOf(usage: Usage, { spec, objections }: Policy): Breach[] {
  const breaches: Breach[] = [];
  for (const { field, algorithm } of usage.algorithms ?? []) {
    for (const { rule, reason } of objections.get(algorithm.name) ?? []) {
      breaches.push({ field, message: reason, rule, algorithm });
    }
  }
  for (const [rule, check] of USAGE_RULES) {
    for (const problem of check(usage, spec)) breaches.push({ ...problem, rule });
  }
  return breaches;
}
