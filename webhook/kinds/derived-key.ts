import { SHARED_SECRET_KINDS, derivedKeyApi } from '../../shared/api/kinds/derived-key.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { deriveKey } from '../../shared/crypto/kdf.ts';
import { findPrivate, readResults, type RefField } from '../references/resources.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';
import { sharedSecretOf } from './shared-secret.ts';

export const derivedKey = defineKind({
  api: derivedKeyApi,

  async prepare({ sharedSecretRef: ref, algorithm, keyLength = 0 }, context) {
    if (algorithm && keyLength > algorithm.maxLength) {
      const remedy = `Use at most ${algorithm.maxLength}.`;
      context.findings.refuse('spec.keyLength', `${keyLength} is more than ${algorithm.name} can give. ${remedy}`);
    }
    const accepted: Pick<RefField, 'kinds' | 'confusedWith'> = ref?.kind
      ? { kinds: [ref.kind] }
      : { kinds: SHARED_SECRET_KINDS, confusedWith: ['QuantumKEMKeyPair', 'QuantumSignatureKeyPair'] };
    const found = await findPrivate(context, { field: 'spec.sharedSecretRef', ref, ...accepted });
    const shared = found && (await readResults(context, found))?.current;
    if (!shared) return undefined;
    return {
      facts: { algorithm: algorithm?.name, dependsOn: [shared.dependency] },
      operation: 'derive',
      make: (spec) =>
        entriesFrom({
          key: deriveKey(spec.algorithm, sharedSecretOf(shared.entries), { ...spec, length: spec.keyLength }),
        }),
    };
  },

  describe: (entries) => ({ fingerprint: fingerprintOf(requireEntry(entries, 'key')) }),
  usage: ({ keyLength }) => ({
    storedKey: { field: 'spec.sharedSecretRef' },
    ...(keyLength && { keyLength: { field: 'spec.keyLength', bytes: keyLength } }),
  }),
});
