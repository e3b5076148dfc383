import { z } from 'zod';
import { algorithm, ciphertext, outputFields, recipient, reference } from '../fields.ts';
import { RESULT_COLUMNS, defineApi, excludes, needs } from '../kind-api.ts';

export const encapsulateSecretApi = defineApi({
  kind: 'QuantumEncapsulateSecret',
  description: 'A new shared secret, and the ciphertext from which the holder of a key pair recovers it.',
  schema: z.object({
    publicKeyRef: reference.describe('The QuantumKEMKeyPair to encapsulate to.'),
    algorithm: algorithm('kem').optional().describe('If set, the key pair must have this algorithm.'),
    ciphertext: ciphertext
      .optional()
      .describe('Records a ciphertext that was made elsewhere, as hex or base64. There is then no Secret.'),
    recipient: recipient.optional(),
    ...outputFields,
  }),
  rules: [needs('recipient', 'ciphertext'), excludes('ciphertext', 'outputSecretName', 'secretTemplate')],
  statusFields: ['ciphertext', 'recipient', 'publisher'],
  columns: RESULT_COLUMNS,
  entries: { shared_secret: 'the shared secret, raw', ciphertext: 'the ciphertext, raw' },
});
