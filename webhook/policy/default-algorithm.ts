import { USE_CASES } from '../../shared/api/use-cases.ts';
import { algorithmsOf, type Algorithm, type AlgorithmOf, type KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isEnforced, passesAll, policiesFor, type PolicySource } from './policy.ts';

type Mode = 'hybrid' | 'pq-only';

export interface Purpose<Sort extends KeyAlgorithm['sort'] = KeyAlgorithm['sort']> {
  readonly sort: Sort;
  readonly useCase?: string | undefined;
  readonly securityLevel?: number | undefined;
  readonly mode?: Mode | undefined;
  readonly defaultMode: Mode;
}

const DEFAULT_LEVEL = 3;

/**
 * The algorithm for a purpose. A default gives way to the policies; what the user stated does not. When nothing fits
 * both, the result is the user's plain choice, which `judge` then refuses with the reason.
 */
export async function chooseAlgorithm<Sort extends KeyAlgorithm['sort']>(
  { sort, useCase, securityLevel, mode, defaultMode }: Purpose<Sort>,
  namespace: string,
  source: PolicySource,
): Promise<AlgorithmOf<Sort>> {
  const statedLevel = useCase === undefined ? securityLevel : USE_CASES[useCase];
  const wish = { level: statedLevel ?? DEFAULT_LEVEL, hybrid: (mode ?? defaultMode) === 'hybrid' };
  const fitting = ranked(sort, wish).filter(
    ({ level, hybrid }: Algorithm) => level >= (statedLevel ?? 0) && (mode === undefined || hybrid === wish.hybrid),
  );
  // A policy on trial must not change which keys are made.
  const enforced = (await policiesFor(namespace, source)).filter(isEnforced);
  const chosen = fitting.find((algorithm) => passesAll(algorithm, enforced)) ?? fitting[0];
  if (chosen === undefined) throw new RangeError(`No ${sort} algorithm has security level ${wish.level}.`);
  return chosen;
}

/** One algorithm for each sort, level and mode. Any other is picked only when policies rule these out. */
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

export interface Wish {
  readonly level: number;
  readonly hybrid: boolean;
}

/** Each test outweighs all that follow it. Lower is better. */
const PREFERENCES: readonly ((algorithm: Algorithm, wish: Wish) => number)[] = [
  ({ level }, wish) => Math.max(0, wish.level - level),
  ({ hybrid }, wish) => Number(hybrid !== wish.hybrid),
  ({ name }) => Number(!FIRST_CHOICES.has(name)),
  ({ level }) => level,
  ({ slow }) => Number(slow),
];

/** The algorithms of a sort, from the nearest to a wish to the furthest. */
export function ranked<Sort extends Algorithm['sort']>(sort: Sort, wish: Wish): AlgorithmOf<Sort>[] {
  return algorithmsOf(sort).toSorted(
    (a, b) => PREFERENCES.map((score) => score(a, wish) - score(b, wish)).find((gap) => gap !== 0) ?? 0,
  );
}
