import { z } from 'zod';
import { algorithm, algorithmNames, hex, outputFields, reference } from '../fields.ts';
import { RESULT_COLUMNS, defineApi } from '../kind-api.ts';

export const SHARED_SECRET_KINDS = ['QuantumEncapsulateSecret', 'QuantumDecapsulateSecret'] as const;
const MAX_PARAMETER_BYTES = 1024;

export const derivedKeyApi = defineApi({
  kind: 'QuantumDerivedKey',
  description: 'A symmetric key derived from a shared secret with HKDF.',
  schema: z.object({
    sharedSecretRef: reference
      .extend({ kind: z.enum(SHARED_SECRET_KINDS).optional().describe('Needed only when two kinds share the name.') })
      .describe('The QuantumEncapsulateSecret or QuantumDecapsulateSecret that holds the shared secret.'),
    algorithm: algorithm('kdf')
      .prefault('HKDF-SHA256')
      .describe(`One of ${algorithmNames('kdf')}.`),
    keyLength: z.int().min(16).default(32).describe('The length of the key in bytes, up to 255 hash lengths.'),
    salt: hex(MAX_PARAMETER_BYTES).optional().describe('The HKDF salt, as hex. Default: empty.'),
    info: hex(MAX_PARAMETER_BYTES).optional().describe('The HKDF context, as hex. Default: empty.'),
    ...outputFields,
  }),
  columns: RESULT_COLUMNS,
  entries: { key: 'the key, raw' },
});
