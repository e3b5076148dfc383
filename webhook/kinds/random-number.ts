import { randomNumberApi } from '../../shared/api/kinds/random-number.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';

/** Fewer bytes than this could be found from their fingerprint by trying them all. */
const SHORTEST_TO_FINGERPRINT = 16;

export const randomNumber = defineKind({
  api: randomNumberApi,

  prepare: (_spec, { services }) =>
    Promise.resolve({ facts: {}, make: ({ bytes }) => entriesFrom({ random: services.randomBytes(bytes) }) }),

  describe(entries) {
    const random = requireEntry(entries, 'random');
    return random.length < SHORTEST_TO_FINGERPRINT ? {} : { fingerprint: fingerprintOf(random) };
  },

  usage: ({ bytes }) => (bytes ? { keyLength: { field: 'spec.bytes', bytes } } : {}),
});
