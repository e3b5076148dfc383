import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Algorithm } from '../../../shared/crypto/algorithms.ts';

/** A KDF is symmetric, so it has no classical half to add. */
export function requireHybrid(algorithm: Algorithm, { requireHybrid: required }: PolicySpec): string | undefined {
  if (!required || algorithm.type === 'kdf' || algorithm.hybrid) return undefined;
  return `${algorithm.name} is not a hybrid.`;
}
