import { expect, it } from 'vitest';
import { describeModes } from '../modes.ts';
import { kemPair, passing, pod } from '../objects.ts';

describeModes('a key pair', {
  rules: { allowedAlgorithms: ['X-Wing'] },
  finding: 'ML-KEM-768 is not on the list. X-Wing would pass.',
  breaking: kemPair('ML-KEM-768'),
  keeping: kemPair('X-Wing'),
});

describeModes('a Pod', {
  rules: { allowedAlgorithms: ['X-Wing', 'HKDF-SHA512'] },
  finding: 'HKDF-SHA256 is not on the list. HKDF-SHA512 would pass.',
  given: [kemPair('X-Wing')],
  breaking: pod({ encapsulate: 'pair' }),
  keeping: pod({ encapsulate: 'pair', kdf: 'HKDF-SHA512' }),
});

it('reads aliases and loose spellings in the list', async () => {
  const rules = { allowedAlgorithms: ['kyber_768', 'Dilithium5'] };
  expect(await passing(['ML-KEM-512', 'ML-KEM-768', 'ML-DSA-87'], rules)).toEqual(['ML-KEM-768', 'ML-DSA-87']);
});

it('allows any KDF but no signature when it lists only KEMs', async () => {
  expect(await passing(['HKDF-SHA256', 'ML-DSA-65'], { allowedAlgorithms: ['ML-KEM-768'] })).toEqual(['HKDF-SHA256']);
});

it('does not allow a hybrid for the sake of its half', async () => {
  expect(await passing(['X-Wing'], { allowedAlgorithms: ['ML-KEM-768'] })).toEqual([]);
});
