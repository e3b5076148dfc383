import { z } from 'zod';
import { algorithm, ciphertext, outputFields, recipient, reference } from '../fields.ts';
import { RESULT_COLUMNS, defineApi, excludes, someOf } from '../kind-api.ts';

export const decapsulateSecretApi = defineApi({
  kind: 'QuantumDecapsulateSecret',
  description: 'The shared secret that a private key recovers from a ciphertext.',
  schema: z.object({
    privateKeyRef: reference.describe('The QuantumKEMKeyPair that the ciphertext was made for.'),
    ciphertextRef: reference.optional().describe('The QuantumEncapsulateSecret that holds the ciphertext.'),
    ciphertext: ciphertext.optional().describe('The ciphertext itself, as hex or base64.'),
    recipient: recipient.optional(),
    algorithm: algorithm('kem').optional().describe('If set, the key pair must have this algorithm.'),
    ...outputFields,
  }),
  rules: [someOf('ciphertextRef', 'ciphertext'), excludes('ciphertextRef', 'ciphertext')],
  statusFields: ['recipient'],
  columns: RESULT_COLUMNS,
  entries: { shared_secret: 'the shared secret, raw' },
});
