import { z } from 'zod';
import { algorithm, algorithmNames, hex, outputFields, reference } from '../../shared/api/fields.ts';
import { RESULT_COLUMNS, defineApi } from '../../shared/api/kind-api.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { deriveKey } from '../../shared/crypto/kdf.ts';
import { isBlocked } from '../admission/findings.ts';
import { resolvePrivate, type RefField } from '../references/resources.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { encodeAndWipe, encodingField, withDecoded } from './encoding.ts';
import { defineKind } from './kind.ts';
import { sharedSecretOf } from './shared-secret.ts';

export const SHARED_SECRET_KINDS = ['QuantumEncapsulateSecret', 'QuantumDecapsulateSecret'] as const;
const MAX_PARAMETER_BYTES = 1024;

const derivedKeyApi = defineApi({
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
    encoding: encodingField,
    ...outputFields,
  }),
  columns: RESULT_COLUMNS,
  entries: { key: 'the key, raw unless `encoding` is set' },
});

export const derivedKey = defineKind({
  api: derivedKeyApi,

  async resolve({ sharedSecretRef: ref, algorithm, keyLength = 0 }, context) {
    if (algorithm && keyLength > algorithm.maxLength) {
      const remedy = `Use at most ${algorithm.maxLength}.`;
      context.findings.refuse('spec.keyLength', `${keyLength} is more than ${algorithm.name} can give. ${remedy}`);
    }
    const accepted: Pick<RefField, 'kinds' | 'confusedWith'> = ref?.kind
      ? { kinds: [ref.kind] }
      : { kinds: SHARED_SECRET_KINDS, confusedWith: ['QuantumKEMKeyPair', 'QuantumSignatureKeyPair'] };
    const revisions = await resolvePrivate(
      context,
      { field: 'spec.sharedSecretRef', ref, ...accepted },
      { orUse: false },
    );
    if (isBlocked(revisions)) return revisions;
    const shared = revisions.current;
    return {
      facts: { algorithm: algorithm?.name, dependsOn: [shared.dependency] },
      operation: 'derive',
      compute(spec) {
        const key = deriveKey(spec.algorithm, sharedSecretOf(shared.entries), { ...spec, length: spec.keyLength });
        return entriesFrom({ key: encodeAndWipe(key, spec.encoding) });
      },
    };
  },

  describe: (entries, { encoding }) => ({
    fingerprint: withDecoded(requireEntry(entries, 'key'), encoding, fingerprintOf),
  }),
  policySubject: ({ keyLength }) => ({
    storedKey: { field: 'spec.sharedSecretRef' },
    ...(keyLength && { keyLength: { field: 'spec.keyLength', bytes: keyLength } }),
  }),
});
