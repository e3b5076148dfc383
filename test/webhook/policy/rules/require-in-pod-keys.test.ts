import { describeModes } from '../modes.ts';
import { derivedKey, encapsulation, kemPair, pod, resource } from '../objects.ts';

const setting = {
  rules: { requireInPodKeys: true },
  finding:
    'it keeps a symmetric key in a Secret. Derive it in the Pod, with the annotation qubessec.io/encapsulate or qubessec.io/decapsulate.',
};
const pair = kemPair('ML-KEM-768');

describeModes('an encapsulation, unless it only records a ciphertext', {
  ...setting,
  given: [pair],
  breaking: encapsulation(),
  keeping: resource('QuantumEncapsulateSecret', 'sent', {
    publicKeyRef: { name: 'pair' },
    ciphertext: 'ab'.repeat(1088),
  }),
});

describeModes('a decapsulation, unless a Pod does it', {
  ...setting,
  given: [pair, encapsulation()],
  breaking: resource('QuantumDecapsulateSecret', 'opened', {
    privateKeyRef: { name: 'pair' },
    ciphertextRef: { name: 'shared' },
  }),
  keeping: pod({ decapsulate: 'pair', ciphertext: 'shared' }),
});

describeModes('a derived key, unless a Pod derives it', {
  ...setting,
  given: [pair, encapsulation()],
  breaking: derivedKey(),
  keeping: pod({ encapsulate: 'pair' }),
});
