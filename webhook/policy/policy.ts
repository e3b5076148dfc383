import { parseSpec } from '../../shared/api/parse.ts';
import { policySchema, type PolicyMode, type PolicySpec } from '../../shared/api/policy.ts';
import { selects } from '../../shared/api/selector.ts';
import { ALGORITHMS, type Algorithm } from '../../shared/crypto/algorithms.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Cache } from '../cluster/cluster.ts';
import { ALGORITHM_RULES } from './rules.ts';

/** Why one rule forbids an algorithm. */
export interface AlgorithmViolation {
  readonly rule: string;
  readonly reason: string;
}

/** A QuantumPolicy, parsed and ready to evaluate. */
export interface Policy {
  readonly name: string;
  readonly mode: PolicyMode;
  /** The fields that could be read. A selector that could not is absent, so the policy then covers every namespace. */
  readonly spec: PolicySpec;
  /** What could not be read. A stored policy may have been written for another version, or with the webhook bypassed. */
  readonly problems: readonly Problem[];
  /** The algorithms that it forbids, by name. */
  readonly forbiddenAlgorithms: ReadonlyMap<string, readonly AlgorithmViolation[]>;
}

export type PolicySource = Pick<Cache, 'policies' | 'namespaceLabels'>;

function checkAlgorithm(algorithm: Algorithm, spec: PolicySpec): AlgorithmViolation[] {
  return ALGORITHM_RULES.flatMap(([rule, check]) => {
    const reason = check(algorithm, spec);
    return reason === undefined ? [] : [{ rule, reason }];
  });
}

export function readPolicy(object: KubeObject): Policy {
  const { fields: spec, problems } = parseSpec(policySchema, object.spec);
  const checked = ALGORITHMS.map((algorithm) => [algorithm.name, checkAlgorithm(algorithm, spec)] as const);
  return {
    name: object.metadata.name ?? object.metadata.generateName ?? '',
    mode: spec.mode ?? 'enforce',
    spec,
    problems,
    forbiddenAlgorithms: new Map(checked.filter(([, found]) => found.length > 0)),
  };
}

export function passesAll(algorithm: Algorithm, policies: readonly Policy[]): boolean {
  return policies.every(({ forbiddenAlgorithms }) => !forbiddenAlgorithms.has(algorithm.name));
}

export function isEnforced({ mode }: Policy): boolean {
  return mode === 'enforce';
}

/** The cache returns the same list until a policy changes, so each list is parsed once. */
const parsedPolicies = new WeakMap<readonly KubeObject[], readonly Policy[]>();

function readAll(objects: readonly KubeObject[]): readonly Policy[] {
  let policies = parsedPolicies.get(objects);
  if (policies === undefined) {
    // Sorted by name, so that every replica lists the violations in the same order.
    policies = objects.map(readPolicy).sort((a, b) => (a.name < b.name ? -1 : 1));
    parsedPolicies.set(objects, policies);
  }
  return policies;
}

/** The policies that cover a namespace, in every mode. */
export async function policiesFor(namespace: string, source: PolicySource): Promise<readonly Policy[]> {
  const policies = readAll(source.policies());
  if (policies.every(({ spec }) => spec.namespaceSelector === undefined)) return policies;
  const labels = await source.namespaceLabels(namespace);
  return policies.filter(({ spec }) => spec.namespaceSelector === undefined || selects(spec.namespaceSelector, labels));
}
