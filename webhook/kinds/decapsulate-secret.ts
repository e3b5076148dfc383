import type { Reference } from '../../shared/api/fields.ts';
import { decapsulateSecretApi } from '../../shared/api/kinds/decapsulate-secret.ts';
import { fromHex } from '../../shared/bytes.ts';
import { decapsulate } from '../../shared/crypto/kem.ts';
import { quote } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import {
  checkAlgorithm,
  describeKeyPair,
  findPrivateKeys,
  keyFor,
  recipientOf,
  type TargetedCiphertext,
} from '../references/key-pairs.ts';
import { dependencyOn, findPublic } from '../references/resources.ts';
import { entriesFrom } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';
import { describeSharedSecret } from './shared-secret.ts';

async function findCiphertext(
  context: Context,
  ref: Reference,
  asked: string | undefined,
): Promise<TargetedCiphertext> {
  const found = await findPublic(context, { field: 'spec.ciphertextRef', ref, kinds: ['QuantumEncapsulateSecret'] });
  if (!found) return { ciphertext: undefined, recipient: asked };
  const { ciphertext = '', recipient } = found.status;
  if (asked !== undefined && asked !== recipient) {
    context.findings.refuse(
      'spec.recipient',
      `${quote(asked)} is not the recipient of ${quote(ref.name)}. Remove the field.`,
    );
  }
  return { ciphertext: fromHex(ciphertext), recipient, source: dependencyOn(found) };
}

export const decapsulateSecret = defineKind({
  api: decapsulateSecretApi,

  async prepare({ privateKeyRef, ciphertextRef, ciphertext: given, recipient, algorithm }, context) {
    const [ring, addressed] = await Promise.all([
      findPrivateKeys(context, 'kem', privateKeyRef),
      ciphertextRef
        ? findCiphertext(context, ciphertextRef, recipient)
        : { ciphertext: given, recipient, source: undefined },
    ]);
    const revision = ring && (await keyFor(context, ring, addressed));
    if (!revision) return undefined;
    const { key, dependency } = revision;
    checkAlgorithm(context, algorithm, key.algorithm, describeKeyPair(revision));

    const { ciphertext, source } = addressed;
    if (!ciphertext) return undefined;
    return {
      facts: {
        algorithm: key.algorithm.name,
        recipient: recipientOf(key),
        dependsOn: source ? [source, dependency] : [dependency],
      },
      operation: 'decapsulate',
      make: async () => entriesFrom({ shared_secret: await decapsulate(key, ciphertext) }),
    };
  },

  describe: describeSharedSecret,
  usage: () => ({ storedKey: { field: 'spec.privateKeyRef' } }),
});
