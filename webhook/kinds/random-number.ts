import { z } from 'zod';
import { outputFields } from '../../shared/api/fields.ts';
import { FINGERPRINT_COLUMN, SECRET_COLUMN, STATUS_COLUMN, defineApi } from '../../shared/api/kind-api.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';

const randomNumberApi = defineApi({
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

/** Fewer bytes than this could be found from their fingerprint by trying them all. */
const MIN_BYTES_TO_FINGERPRINT = 16;

export const randomNumber = defineKind({
  api: randomNumberApi,

  resolve: (_spec, { services }) =>
    Promise.resolve({ facts: {}, compute: ({ bytes }) => entriesFrom({ random: services.randomBytes(bytes) }) }),

  describe(entries) {
    const random = requireEntry(entries, 'random');
    return random.length < MIN_BYTES_TO_FINGERPRINT ? {} : { fingerprint: fingerprintOf(random) };
  },

  policySubject: ({ bytes }) => (bytes ? { keyLength: { field: 'spec.bytes', bytes } } : {}),
});
