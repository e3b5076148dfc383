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

/** Says what is wrong with an algorithm, if anything. The remedy depends on all policies, so it is added later. */
type AlgorithmRule = (algorithm: Algorithm, spec: PolicySpec) => string | undefined;
type UsageRule = (usage: PolicySubject, spec: PolicySpec) => Problem[];

/* Each rule has the name of its field in the policy. */

export const ALGORITHM_RULES: readonly (readonly [string, AlgorithmRule])[] = Object.entries({
  minSecurityLevel,
  allowedAlgorithms,
  requireHybrid,
  compliance,
});

export const USAGE_RULES: readonly (readonly [string, UsageRule])[] = Object.entries({
  minKeyLength,
  maxCertificateDays,
  allowedDNSNames,
  allowCrossNamespace,
  requireInPodKeys,
});
