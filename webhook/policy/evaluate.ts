import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import { describeProblem, quote, shellWord, type Problem } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import { rankAlgorithms } from './default-algorithm.ts';
import { isEnforced, passesAll, policiesFor, type Policy, type PolicySource } from './policy.ts';
import { ALGORITHM_RULES, SUBJECT_RULES } from './rules.ts';
import type { PolicySubject } from './subject.ts';

/** One rule that one field violates. */
export interface Violation extends Problem {
  readonly rule: string;
  /** Set when the rule is about the algorithm. */
  readonly algorithm?: Algorithm;
}

export function findViolations(subject: PolicySubject, { spec, forbiddenAlgorithms }: Policy): Violation[] {
  const violations: Violation[] = [];
  for (const { field, algorithm } of subject.algorithms ?? []) {
    for (const { rule, reason } of forbiddenAlgorithms.get(algorithm.name) ?? []) {
      violations.push({ field, message: reason, rule, algorithm });
    }
  }
  // Every rule about algorithms asks for a post-quantum one.
  for (const { field, algorithm } of subject.classicalIssuers ?? []) {
    const message = `a CA in its chain has a classical key, ${algorithm}. Use a chain that is post-quantum up to its root.`;
    for (const [rule] of ALGORITHM_RULES) if (Reflect.get(spec, rule)) violations.push({ field, message, rule });
  }
  for (const [rule, check] of SUBJECT_RULES) {
    for (const problem of check(subject, spec)) violations.push({ ...problem, rule });
  }
  return violations;
}

/** What messages call an algorithm of each type. */
export const ALGORITHM_TYPE_NAMES: Readonly<Record<Algorithm['type'], string>> = {
  kem: 'KEM',
  signature: 'signature algorithm',
  kdf: 'KDF',
};

/** The sentence that tells the user which algorithm to use instead. */
function alternativeTo(algorithm: Algorithm, policies: readonly Policy[]): string {
  const candidates = rankAlgorithms(algorithm.type, algorithm);
  const best = candidates.find((candidate) => passesAll(candidate, policies));
  if (best) return `${best.name} would pass.`;
  const enforced = policies.filter(isEnforced);
  const admitted = candidates.find((candidate) => passesAll(candidate, enforced));
  const none = `No ${ALGORITHM_TYPE_NAMES[algorithm.type]} passes every policy of this namespace`;
  return admitted ? `${none}, but ${admitted.name} would be admitted.` : `${none}: see "kubectl get quantumpolicies".`;
}

/** A policy that cannot be parsed fails closed: what it forbids is unknown, so it forbids everything. */
function unreadablePolicyProblem({ name }: Policy, problem: Problem): Problem {
  const remedy = `Have it corrected with "kubectl edit quantumpolicy ${shellWord(name)}".`;
  return {
    field: 'metadata.namespace',
    message: `is covered by QuantumPolicy ${quote(name)}, which cannot be read. ${remedy} Its ${describeProblem(problem)}`,
  };
}

function problemsUnder(subject: PolicySubject, policy: Policy, covering: readonly Policy[]): Problem[] {
  if (policy.problems[0]) return [unreadablePolicyProblem(policy, policy.problems[0])];
  return findViolations(subject, policy).map(({ field, message, rule, algorithm }) => {
    const remedy = algorithm ? ` ${alternativeTo(algorithm, covering)}` : '';
    return { field, message: `breaks ${rule} of QuantumPolicy ${quote(policy.name)}: ${message}${remedy}` };
  });
}

/**
 * Evaluates a resource's new key, or one key of a new Pod, against every policy that covers its namespace. A violation
 * is a problem in mode enforce, a warning and an audit entry in mode warn, and only an audit entry in mode audit.
 */
export async function evaluatePolicies(
  subject: PolicySubject,
  namespace: string,
  source: PolicySource,
): Promise<Findings> {
  const findings = new Findings();
  if (source.policies().length === 0) return findings;
  const covering = await policiesFor(namespace, source);
  for (const policy of covering) {
    for (const problem of problemsUnder(subject, policy, covering)) {
      if (policy.mode === 'enforce') findings.problems.push(problem);
      else findings.audit.push(describeProblem(problem));
      if (policy.mode === 'warn') findings.warnings.push(problem);
    }
  }
  return findings;
}
