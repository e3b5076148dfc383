import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import { describeProblem, quote, shellWord, type Problem } from '../../shared/problems.ts';
import { ranked } from './default-algorithm.ts';
import { isEnforced, passesAll, policiesFor, type Policy, type PolicySource } from './policy.ts';
import { USAGE_RULES } from './rules.ts';
import type { PolicySubject } from './subject.ts';

export interface Judgement {
  /** From policies in mode enforce. */
  readonly problems: readonly Problem[];
  /** From policies in mode warn. */
  readonly warnings: readonly string[];
  /** From policies in modes warn and audit: everything that was let through, for the security team to find. */
  readonly audit: readonly string[];
}

const NO_FINDINGS: Judgement = { problems: [], warnings: [], audit: [] };

function alternativeTo(algorithm: Algorithm, policies: readonly Policy[]): string {
  const candidates = ranked(algorithm.sort, algorithm);
  const best = candidates.find((candidate) => passesAll(candidate, policies));
  if (best) return `${best.name} would pass.`;
  const enforced = policies.filter(isEnforced);
  const admitted = candidates.find((candidate) => passesAll(candidate, enforced));
  const none = `No ${SORT_NAMES[algorithm.sort]} passes every policy of this namespace`;
  return admitted ? `${none}, but ${admitted.name} would be admitted.` : `${none}: see "kubectl get quantumpolicies".`;
}

/** What such a policy forbids is unknown, so it forbids everything. */
function unreadable({ name }: Policy, problem: Problem): Problem {
  const remedy = `Have it corrected with "kubectl edit quantumpolicy ${shellWord(name)}".`;
  return {
    field: 'metadata.namespace',
    message: `is covered by QuantumPolicy ${quote(name)}, which cannot be read. ${remedy} Its ${describeProblem(problem)}`,
  };
}

function findingsOf(usage: PolicySubject, policy: Policy, covering: readonly Policy[]): Problem[] {
  if (policy.problems[0]) return [unreadable(policy, policy.problems[0])];
  return breachesOf(usage, policy).map(({ field, message, rule, algorithm }) => {
    const remedy = algorithm ? ` ${alternativeTo(algorithm, covering)}` : '';
    return { field, message: `breaks ${rule} of QuantumPolicy ${quote(policy.name)}: ${message}${remedy}` };
  });
}

/** Holds new key material, or a new Pod's key, against every policy that covers its namespace. */
export async function evaluatePolicies(
  usage: PolicySubject,
  namespace: string,
  source: PolicySource,
): Promise<Judgement> {
  if (source.policies().length === 0) return NO_FINDINGS;
  const covering = await policiesFor(namespace, source);
  const problems: Problem[] = [];
  const warnings: string[] = [];
  const audit: string[] = [];
  for (const policy of covering) {
    for (const finding of findingsOf(usage, policy, covering)) {
      if (policy.mode === 'enforce') problems.push(finding);
      else audit.push(describeProblem(finding));
      if (policy.mode === 'warn') warnings.push(describeProblem(finding));
    }
  }
  return { problems, warnings, audit };
}

/** One rule that one field breaks. */
export interface Violation extends Problem {
  readonly rule: string;
  /** Set when the rule is about the algorithm. */
  readonly algorithm?: Algorithm;
}

export function breachesOf(usage: PolicySubject, { spec, objections }: Policy): Violation[] {
  const breaches: Violation[] = [];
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

/** What messages call an algorithm of each sort. */
export const SORT_NAMES: Readonly<Record<Algorithm['sort'], string>> = {
  kem: 'KEM',
  signature: 'signature algorithm',
  kdf: 'KDF',
};
