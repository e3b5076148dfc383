import { parseSpec } from '../../shared/api/parse.ts';
import { policySchema, type PolicyMode, type PolicySpec } from '../../shared/api/policy.ts';
import { selects } from '../../shared/api/selector.ts';
import { ALGORITHMS, type Algorithm } from '../../shared/crypto/algorithms.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Cache } from '../cluster/cluster.ts';
import { ALGORITHM_RULES } from './rules.ts';

export interface Objection {
  readonly rule: string;
  readonly reason: string;
}

/** A QuantumPolicy, read once and ready to judge with. */
export interface Policy {
  readonly name: string;
  readonly mode: PolicyMode;
  /** The fields that could be read. A selector that could not is absent, so the policy then covers every namespace. */
  readonly spec: PolicySpec;
  /** What could not be read. A stored policy may have been written for another version, or behind the webhook's back. */
  readonly problems: readonly Problem[];
  /** The algorithms that it forbids, by name. */
  readonly objections: ReadonlyMap<string, readonly Objection[]>;
}

function objectionsTo(algorithm: Algorithm, spec: PolicySpec): Objection[] {
  return ALGORITHM_RULES.flatMap(([rule, check]) => {
    const reason = check(algorithm, spec);
    return reason === undefined ? [] : [{ rule, reason }];
  });
}

export function readPolicy(object: KubeObject): Policy {
  const { fields: spec, problems } = parseSpec(policySchema, object.spec);
  const objections = ALGORITHMS.map((algorithm) => [algorithm.name, objectionsTo(algorithm, spec)] as const);
  return {
    name: object.metadata.name ?? object.metadata.generateName ?? '',
    mode: spec.mode ?? 'enforce',
    spec,
    problems,
    objections: new Map(objections.filter(([, found]) => found.length > 0)),
  };
}

export function passesAll(algorithm: Algorithm, policies: readonly Policy[]): boolean {
  return policies.every(({ objections }) => !objections.has(algorithm.name));
}

export function isEnforced({ mode }: Policy): boolean {
  return mode === 'enforce';
}

export type PolicySource = Pick<Cache, 'policies' | 'namespaceLabels'>;

const read = new WeakMap<readonly KubeObject[], readonly Policy[]>();

function readAll(objects: readonly KubeObject[]): readonly Policy[] {
  let policies = read.get(objects);
  if (policies === undefined) {
    // By name, so that every replica words a refusal alike.
    policies = objects.map(readPolicy).sort((a, b) => (a.name < b.name ? -1 : 1));
    read.set(objects, policies);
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
