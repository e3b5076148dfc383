import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Algorithm } from '../../../shared/crypto/algorithms.ts';

/** NIST's categories rank public-key schemes. A KDF has none: `compliance` and `minKeyLength` govern derivation. */
export function minSecurityLevel(algorithm: Algorithm, { minSecurityLevel: minLevel }: PolicySpec): string | undefined {
  if (minLevel === undefined || algorithm.type === 'kdf' || algorithm.level >= minLevel) return undefined;
  return `${algorithm.name} has security level ${algorithm.level}, below ${minLevel}.`;
}
