import { z } from 'zod';
import { outputFields } from '../../shared/api/fields.ts';
import { FINGERPRINT_COLUMN, SECRET_COLUMN, STATUS_COLUMN, defineApi } from '../../shared/api/kind-api.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { encodeAndWipe, encodingField, withDecoded } from './encoding.ts';
import { defineKind } from './kind.ts';

const randomNumberApi = defineApi({
  kind: 'QuantumRandomNumber',
  description:
    'Bytes from the cryptographic random generator of the operating system. No quantum hardware is involved.',
  schema: z.object({
    bytes: z.int().min(1).max(65_536).default(32).describe('How many bytes.'),
    encoding: encodingField,
    ...outputFields,
  }),
  columns: [STATUS_COLUMN, FINGERPRINT_COLUMN, SECRET_COLUMN],
  entries: { random: 'the bytes, raw unless `encoding` is set' },
});

/** Fewer bytes than this could be found from their fingerprint by trying them all. */
const MIN_BYTES_TO_FINGERPRINT = 16;

export const randomNumber = defineKind({
  api: randomNumberApi,

  resolve: (_spec, { services }) =>
    Promise.resolve({
      facts: {},
      compute: ({ bytes, encoding }) => entriesFrom({ random: encodeAndWipe(services.randomBytes(bytes), encoding) }),
    }),

  describe: (entries, { encoding }) =>
    withDecoded(requireEntry(entries, 'random'), encoding, (random) =>
      random.length < MIN_BYTES_TO_FINGERPRINT ? {} : { fingerprint: fingerprintOf(random) },
    ),

  policySubject: ({ bytes }) => (bytes ? { keyLength: { field: 'spec.bytes', bytes } } : {}),
});
