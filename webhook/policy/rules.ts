import type { PolicySpec } from '../../shared/api/policy.ts';
import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import type { Problem } from '../../shared/problems.ts';
import { allowCrossNamespace } from './rules/allow-cross-namespace.ts';
import { allowedAlgorithms } from './rules/allowed-algorithms.ts';
import { allowedDNSNames } from './rules/allowed-dns-names.ts';
import { compliance } from './rules/compliance.ts';
import { maxCertificateDays } from './rules/max-certificate-days.ts';
import { minKeyLength } from './rules/min-key-length.ts';
import { minSecurityLevel } from './rules/min-security-level.ts';
import { requireHybrid } from './rules/require-hybrid.ts';
import { requireInPodKeys } from './rules/require-in-pod-keys.ts';
import type { PolicySubject } from './subject.ts';

/** Every field of a QuantumPolicy is a rule, except those that say where and how the policy applies. */
type RuleName = Exclude<keyof PolicySpec, 'namespaceSelector' | 'mode'>;

/** Returns why an algorithm is forbidden, if it is. The remedy depends on all policies, so it is added later. */
type AlgorithmRule = (algorithm: Algorithm, spec: PolicySpec) => string | undefined;
/** Returns a problem, with its remedy, for each field of a resource or a Pod that violates the rule. */
type SubjectRule = (subject: PolicySubject, spec: PolicySpec) => Problem[];

const algorithmRules = {
  minSecurityLevel,
  allowedAlgorithms,
  requireHybrid,
  compliance,
} satisfies Partial<Record<RuleName, AlgorithmRule>>;

/** The type demands every rule that is not above, so a policy field that nothing enforces does not compile. */
const subjectRules: Record<Exclude<RuleName, keyof typeof algorithmRules>, SubjectRule> = {
  minKeyLength,
  maxCertificateDays,
  allowedDNSNames,
  allowCrossNamespace,
  requireInPodKeys,
};

export const ALGORITHM_RULES = Object.entries<AlgorithmRule>(algorithmRules);
export const SUBJECT_RULES = Object.entries<SubjectRule>(subjectRules);
