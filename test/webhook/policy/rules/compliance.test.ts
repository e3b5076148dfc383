import { expect, it } from 'vitest';
import { ALGORITHMS } from '../../../../shared/crypto/algorithms.ts';
import { describeModes } from '../modes.ts';
import { derivedKey, encapsulation, kemPair, passing, pod, signingPair } from '../objects.ts';

const names = ALGORITHMS.map(({ name }) => name);

describeModes('a key pair under fips', {
  rules: { compliance: 'fips' },
  finding: 'Falcon512 is not in FIPS 203, 204 or 205. ML-DSA-44 would pass.',
  breaking: signingPair('Falcon512'),
  keeping: signingPair('MLDSA65-Ed25519'),
});

describeModes('a derived key under cnsa2', {
  rules: { compliance: 'cnsa2' },
  finding: 'HKDF-SHA256 is not in CNSA 2.0. HKDF-SHA384 would pass.',
  given: [kemPair('ML-KEM-1024'), encapsulation()],
  breaking: derivedKey(),
  keeping: derivedKey({ algorithm: 'HKDF-SHA384' }),
});

describeModes('a Pod under cnsa2', {
  rules: { compliance: 'cnsa2' },
  finding: 'ML-DSA-65 is not in CNSA 2.0. ML-DSA-87 would pass.',
  given: [signingPair('ML-DSA-65', 'weak'), signingPair('ML-DSA-87', 'strong')],
  breaking: pod({ sign: 'weak' }),
  keeping: pod({ sign: 'strong' }),
});

it('forbids Falcon and nothing else under fips', async () => {
  const allowed = await passing(names, { compliance: 'fips' });
  expect(names.filter((name) => !allowed.includes(name))).toEqual(['Falcon512', 'Falcon1024']);
});

it('allows one KEM, one signature algorithm and two KDFs under cnsa2', async () => {
  const allowed = await passing(names, { compliance: 'cnsa2' });
  expect(allowed).toEqual(['ML-KEM-1024', 'ML-DSA-87', 'HKDF-SHA384', 'HKDF-SHA512']);
});
