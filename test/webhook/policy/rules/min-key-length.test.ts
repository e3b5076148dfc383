import { describeModes } from '../modes.ts';
import { derivedKey, encapsulation, kemPair, pod, resource } from '../objects.ts';

const rules = { minKeyLength: 48 };

describeModes('a derived key', {
  rules,
  finding: '47 bytes is too short. Use at least 48.',
  given: [kemPair('ML-KEM-768'), encapsulation()],
  breaking: derivedKey({ keyLength: 47 }),
  keeping: derivedKey({ keyLength: 48 }),
});

describeModes('a random number', {
  rules,
  finding: '16 bytes is too short. Use at least 48.',
  breaking: resource('QuantumRandomNumber', 'seed', { bytes: 16 }),
  keeping: resource('QuantumRandomNumber', 'seed', { bytes: 64 }),
});

describeModes('a Pod that takes the default length', {
  rules,
  finding: '32 bytes is too short. Use at least 48.',
  given: [kemPair('ML-KEM-768')],
  breaking: pod({ encapsulate: 'pair' }),
  keeping: pod({ encapsulate: 'pair', 'key-length': '48' }),
});
