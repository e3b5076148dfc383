import { USE_CASES } from '../../shared/api/use-cases.ts';
import type { Algorithm, AlgorithmOf, KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isEnforced, passesAll } from './policy.ts';
import { ranked } from './ranking.ts';
import { policiesFor, type PolicySource } from './scope.ts';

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
