import { z } from 'zod';
import { algorithm, ciphertext, outputFields, recipient, reference, type Reference } from '../../shared/api/fields.ts';
import { RESULT_COLUMNS, defineApi, excludes, someOf } from '../../shared/api/kind-api.ts';
import { fromHex } from '../../shared/bytes.ts';
import { decapsulate } from '../../shared/crypto/kem.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { quote } from '../../shared/problems.ts';
import { INVALID_SPEC, blockedBy, isBlocked, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import {
  checkAlgorithm,
  describeKeyPair,
  resolvePrivateKeys,
  revisionForCiphertext,
  type TargetedCiphertext,
} from '../references/key-pairs.ts';
import { dependencyOn, resolvePublic } from '../references/resources.ts';
import { entriesFrom } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';
import { describeSharedSecret } from './shared-secret.ts';

const decapsulateSecretApi = defineApi({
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

async function resolveCiphertext(
  context: ResourceContext,
  spec: { ciphertextRef?: Reference; ciphertext?: Uint8Array; recipient?: string },
): Promise<TargetedCiphertext | Blocked> {
  const { ciphertextRef: ref, recipient: asked } = spec;
  if (!ref) return spec.ciphertext ? { ciphertext: spec.ciphertext, recipient: asked } : INVALID_SPEC;
  const source = await resolvePublic(context, {
    field: 'spec.ciphertextRef',
    ref,
    kinds: ['QuantumEncapsulateSecret'],
  });
  if (isBlocked(source)) return source;
  const { status } = source;
  if (asked !== undefined && asked !== status.recipient) {
    context.findings.refuse(
      'spec.recipient',
      `${quote(asked)} is not the recipient of ${quote(ref.name)}. Remove the field.`,
    );
  }
  const bytes = fromHex(status.ciphertext ?? '') ?? new Uint8Array();
  return { ciphertext: bytes, recipient: status.recipient, source: dependencyOn(source) };
}

export const decapsulateSecret = defineKind({
  api: decapsulateSecretApi,

  async resolve(spec, context) {
    const [keys, targeted] = await Promise.all([
      resolvePrivateKeys(context, 'kem', spec.privateKeyRef),
      resolveCiphertext(context, spec),
    ]);
    if (isBlocked(keys)) return blockedBy(keys, targeted);
    // Without a ciphertext, the algorithm can still be checked against the current key.
    const revision = isBlocked(targeted) ? keys.current : await revisionForCiphertext(context, keys, targeted);
    if (isBlocked(revision)) return revision;
    const { key, dependency } = revision;
    checkAlgorithm(context, spec.algorithm, key.algorithm, describeKeyPair(revision));
    if (isBlocked(targeted)) return targeted;

    return {
      facts: {
        algorithm: key.algorithm.name,
        recipient: recipientOf(key),
        dependsOn: targeted.source ? [targeted.source, dependency] : [dependency],
      },
      operation: 'decapsulate',
      compute: async () => entriesFrom({ shared_secret: await decapsulate(key, targeted.ciphertext) }),
    };
  },

  describe: describeSharedSecret,
  policySubject: () => ({ storedKey: { field: 'spec.privateKeyRef' } }),
});
