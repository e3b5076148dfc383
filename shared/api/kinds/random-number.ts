import { z } from 'zod';
import { outputFields } from '../fields.ts';
import { FINGERPRINT_COLUMN, SECRET_COLUMN, STATUS_COLUMN, defineApi } from '../kind-api.ts';

export const randomNumberApi = defineApi({
  kind: 'QuantumRandomNumber',
  description:
    'Bytes from the cryptographic random generator of the operating system. No quantum hardware is involved.',
  schema: z.object({
    bytes: z.int().min(1).max(65_536).default(32).describe('How many bytes.'),
    ...outputFields,
  }),
  columns: [STATUS_COLUMN, FINGERPRINT_COLUMN, SECRET_COLUMN],
  entries: { random: 'the bytes, raw' },
});
