/* Whether a policy says what its author is likely to mean. */
import { algorithmsOf, type Algorithm } from '../../shared/crypto/algorithms.ts';
import type { Problem } from '../../shared/problems.ts';
import { passesAll, type Policy } from './policy.ts';
import { SORT_NAMES } from './sorts.ts';

/** No common cipher or MAC takes a longer key, so a higher minimum was probably counted in bits. */
const LONGEST_USUAL_KEY = 64;

function allowsAny(sort: Algorithm['sort'], policy: Policy): boolean {
  return algorithmsOf(sort).some((algorithm) => passesAll(algorithm, [policy]));
}

/** Refuses a policy under which no key pair at all could be made. */
export function contradictions(policy: Policy): Problem[] {
  if (allowsAny('kem', policy) || allowsAny('signature', policy)) return [];
  const rules = [...new Set([...policy.objections.values()].flat().map(({ rule }) => rule))].sort();
  const remedy = rules.length === 1 ? 'Add one to the list.' : 'Loosen or remove one of these rules.';
  return [{ field: 'spec', message: `no KEM or signature algorithm can satisfy ${rules.join(' and ')}. ${remedy}` }];
}

/** Warns of what is valid but seldom meant. */
export function doubts(policy: Policy): string[] {
  const { allowedAlgorithms = [], minKeyLength = 0 } = policy.spec;
  const barredSorts = (['kem', 'signature', 'kdf'] as const)
    .filter((sort) => !allowsAny(sort, policy))
    .map((sort) => `spec: no ${SORT_NAMES[sort]} passes this policy, so whatever needs one will break it.`);
  const barredEntries = allowedAlgorithms.flatMap(({ name }) => {
    const objection = policy.objections.get(name)?.[0];
    return objection ? [`spec.allowedAlgorithms: ${objection.rule} still forbids an entry. ${objection.reason}`] : [];
  });
  const bits = `spec.minKeyLength: ${minKeyLength} counts bytes, not bits. A 256-bit key has 32.`;
  return [...barredSorts, ...barredEntries, ...(minKeyLength > LONGEST_USUAL_KEY ? [bits] : [])];
}
