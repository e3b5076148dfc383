import { expect, it } from 'vitest';
import { describeModes } from '../modes.ts';
import { kemPair, passing, pod } from '../objects.ts';

const rules = { minSecurityLevel: 3 };
const finding = 'ML-KEM-512 has security level 1, below 3. ML-KEM-768 would pass.';

describeModes('a key pair', { rules, finding, breaking: kemPair('Kyber512'), keeping: kemPair('ML-KEM-768') });

describeModes('a Pod', {
  rules,
  finding,
  given: [kemPair('ML-KEM-512', 'weak'), kemPair('ML-KEM-768', 'strong')],
  breaking: pod({ encapsulate: 'weak' }),
  keeping: pod({ encapsulate: 'strong' }),
});

it('counts ML-DSA-44, which is category 2, above 1 and below 3', async () => {
  expect(await passing(['ML-DSA-44'], { minSecurityLevel: 1 })).toEqual(['ML-DSA-44']);
  expect(await passing(['ML-DSA-44'], { minSecurityLevel: 3 })).toEqual([]);
});

it('counts a hybrid as its post-quantum half', async () => {
  expect(await passing(['X-Wing', 'MLKEM1024-P384'], { minSecurityLevel: 5 })).toEqual(['MLKEM1024-P384']);
});

it('leaves the KDF alone', async () => {
  expect(await passing(['HKDF-SHA256'], { minSecurityLevel: 5 })).toEqual(['HKDF-SHA256']);
});
