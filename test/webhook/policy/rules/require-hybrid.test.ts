import { expect, it } from 'vitest';
import { describeModes } from '../modes.ts';
import { kemPair, passing, pod, signingPair } from '../objects.ts';

const rules = { requireHybrid: true };

describeModes('a key pair', {
  rules,
  finding: 'ML-DSA-87 is not a hybrid. MLDSA87-Ed448 would pass.',
  breaking: signingPair('ML-DSA-87'),
  keeping: signingPair('MLDSA65-Ed25519'),
});

describeModes('a Pod', {
  rules,
  finding: 'ML-KEM-1024 is not a hybrid. MLKEM1024-P384 would pass.',
  given: [kemPair('ML-KEM-1024', 'pure'), kemPair('X-Wing', 'hybrid')],
  breaking: pod({ encapsulate: 'pure' }),
  keeping: pod({ encapsulate: 'hybrid' }),
});

it('leaves the KDF alone', async () => {
  expect(await passing(['HKDF-SHA256'], rules)).toEqual(['HKDF-SHA256']);
});

it('forbids nothing when it is false', async () => {
  expect(await passing(['ML-KEM-768', 'X-Wing'], { requireHybrid: false })).toEqual(['ML-KEM-768', 'X-Wing']);
});
