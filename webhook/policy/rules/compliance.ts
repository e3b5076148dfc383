import type { PolicySpec } from '../../../shared/api/policy.ts';
import type { Algorithm } from '../../../shared/crypto/algorithms.ts';

/** What is allowed is listed, so that a family added later is refused until someone decides otherwise. */
const FIPS_FAMILIES: readonly Algorithm['family'][] = [
  'ML-KEM',
  'ML-DSA',
  'SLH-DSA',
  'hybrid-KEM',
  'composite',
  'HKDF',
];
const CNSA2_ALGORITHMS = ['ML-KEM-1024', 'ML-DSA-87', 'HKDF-SHA384', 'HKDF-SHA512'];

export function compliance({ name, family }: Algorithm, { compliance: profile }: PolicySpec): string | undefined {
  if (profile === 'fips' && !FIPS_FAMILIES.includes(family)) return `${name} is not in FIPS 203, 204 or 205.`;
  if (profile === 'cnsa2' && !CNSA2_ALGORITHMS.includes(name)) return `${name} is not in CNSA 2.0.`;
  return undefined;
}
