import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Algorithm } from '../../../shared/crypto/algorithms.ts';

export function allowedAlgorithms(algorithm: Algorithm, { allowedAlgorithms: listed }: PolicySpec): string | undefined {
  if (listed === undefined || listed.some(({ name }) => name === algorithm.name)) return undefined;
  // A KEM is of no use without a KDF, so a list that names no KDF allows them all.
  if (algorithm.type === 'kdf' && !listed.some(({ type }) => type === 'kdf')) return undefined;
  return `${algorithm.name} is not on the list.`;
}
