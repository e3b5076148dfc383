/* What signing and verifying have in common. */
import type { SigningSpec } from '../../shared/api/kinds/signature.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import type { Context } from '../admission/context.ts';
import { checkAlgorithm, describeKeyPair, type KeyRevision } from '../admission/inputs/keys.ts';
import { findSecret, pickEntry } from '../admission/inputs/secrets.ts';

export async function findMessage(
  context: Context,
  { messageRef, messageKey }: Partial<SigningSpec>,
): Promise<Uint8Array | undefined> {
  const secret = await findSecret(context, 'spec.messageRef', messageRef);
  return secret && pickEntry(context, secret, { field: 'spec.messageKey', key: messageKey, usual: ['message'] });
}

export function takesContext(algorithm: KeyAlgorithm): boolean {
  return algorithm.sort === 'signature' && algorithm.takesContext;
}

/** Checks the options against each other and, once it is known, against the key. */
export function checkOptions(
  context: Context,
  spec: Partial<SigningSpec>,
  revision: KeyRevision<{ algorithm: KeyAlgorithm }> | undefined,
): void {
  const { findings } = context;
  const hasContext = (spec.context?.length ?? 0) > 0;
  if (spec.format === 'jws' && hasContext) {
    findings.refuse('spec.context', 'cannot be used with format jws, which has none. Remove one of the two.');
  }
  if (!revision) return;
  const { algorithm } = revision.key;
  const keyPair = describeKeyPair(revision);
  checkAlgorithm(context, spec.algorithm, algorithm, keyPair);
  if (spec.format === 'jws' && algorithm.family !== 'ML-DSA') {
    findings.refuse(
      'spec.format',
      `"jws" needs an ML-DSA key, and ${keyPair} is ${algorithm.name}. Use raw, or an ML-DSA key pair.`,
    );
  }
  if (hasContext && !takesContext(algorithm)) {
    findings.refuse(
      'spec.context',
      `cannot be used with ${keyPair}: ${algorithm.name} has no context. Remove the field.`,
    );
  }
}
