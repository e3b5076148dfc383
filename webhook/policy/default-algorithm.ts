import { USE_CASES } from '../../shared/api/use-cases.ts';
import { algorithmsOf, type Algorithm, type AlgorithmOf, type KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isEnforced, passesAll, policiesFor, type PolicySource } from './policy.ts';

type HybridMode = 'hybrid' | 'pq-only';

export interface Purpose<Type extends KeyAlgorithm['type'] = KeyAlgorithm['type']> {
  readonly type: Type;
  readonly useCase?: string | undefined;
  readonly securityLevel?: number | undefined;
  readonly mode?: HybridMode | undefined;
  readonly defaultMode: HybridMode;
}

const DEFAULT_LEVEL = 3;

/** One algorithm for each type, level and mode. Any other is picked only when policies rule these out. */
const FIRST_CHOICES = new Set([
  'ML-KEM-512',
  'ML-KEM-768',
  'ML-KEM-1024',
  'X-Wing',
  'MLKEM1024-P384',
  'ML-DSA-44',
  'ML-DSA-65',
  'ML-DSA-87',
  'MLDSA44-Ed25519',
  'MLDSA65-Ed25519',
  'MLDSA87-Ed448',
]);

export interface Preference {
  readonly level: number;
  readonly hybrid: boolean;
}

/** Sort keys, the most significant first. Lower is better. */
const RANKING: readonly ((algorithm: Algorithm, preferred: Preference) => number)[] = [
  ({ level }, preferred) => Math.max(0, preferred.level - level),
  ({ hybrid }, preferred) => Number(hybrid !== preferred.hybrid),
  ({ name }) => Number(!FIRST_CHOICES.has(name)),
  ({ level }) => level,
  ({ slow }) => Number(slow),
];

/** The algorithms of one type, with the closest match to the preference first. */
export function rankAlgorithms<Type extends Algorithm['type']>(type: Type, preferred: Preference): AlgorithmOf<Type>[] {
  return algorithmsOf(type).toSorted(
    (a, b) => RANKING.map((score) => score(a, preferred) - score(b, preferred)).find((gap) => gap !== 0) ?? 0,
  );
}

/** The algorithms that meet the level and the mode that the user stated, with the best match first. */
export function closestAlgorithms<Type extends KeyAlgorithm['type']>(
  purpose: Purpose<Type>,
): [AlgorithmOf<Type>, ...AlgorithmOf<Type>[]] {
  const { type, useCase, securityLevel, mode } = purpose;
  const statedLevel = useCase === undefined ? securityLevel : USE_CASES[useCase];
  // JWT has no composite signatures, so a hybrid key could make no token.
  const defaultMode = type === 'signature' && useCase === 'session-token' ? 'pq-only' : purpose.defaultMode;
  const preferred = { level: statedLevel ?? DEFAULT_LEVEL, hybrid: (mode ?? defaultMode) === 'hybrid' };
  const [best, ...others] = rankAlgorithms(type, preferred).filter(
    ({ level, hybrid }: Algorithm) =>
      level >= (statedLevel ?? 0) && (mode === undefined || hybrid === preferred.hybrid),
  );
  if (best === undefined) throw new RangeError(`No ${type} algorithm has security level ${preferred.level}.`);
  return [best, ...others];
}

/**
 * Picks the algorithm when a spec names none. Defaults are adjusted to pass the policies; a level or mode that the user
 * set is not. If nothing satisfies both, it returns the user's best match, which `evaluatePolicies` then refuses.
 */
export async function chooseAlgorithm<Type extends KeyAlgorithm['type']>(
  purpose: Purpose<Type>,
  namespace: string,
  source: PolicySource,
): Promise<AlgorithmOf<Type>> {
  const fitting = closestAlgorithms(purpose);
  // A policy in mode warn or audit must not change which keys are made.
  const enforced = (await policiesFor(namespace, source)).filter(isEnforced);
  return fitting.find((algorithm) => passesAll(algorithm, enforced)) ?? fitting[0];
}
