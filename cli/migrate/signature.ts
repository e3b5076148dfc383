import { verify } from '../../shared/crypto/signature.ts';
import { keyOfPair } from './key-pair.ts';
import { leaveOut } from './operator.ts';
import type { Conversion, Source } from './source.ts';

const KEY_PAIR = 'QuantumSignatureKeyPair';

export async function convertSigning(source: Source): Promise<Conversion> {
  const { privateKeyRef, messageRef, messageKey, signatureKey } = source.spec;
  const pair = source.need(KEY_PAIR, 'privateKeyRef');
  const { publicKey, algorithm } = keyOfPair(pair);
  const entry = signatureKey ?? 'signature';
  const signature = source.entry(entry);
  if (!(await verify(publicKey, source.read('messageRef', messageKey ?? 'message'), signature))) {
    leaveOut('Its signature does not fit its key pair and its message. One of them has been replaced since.');
  }
  return {
    spec: { privateKeyRef, messageRef, messageKey, signatureKey },
    entries: { [entry]: signature },
    facts: { algorithm: algorithm.name, dependsOn: [pair.dependency] },
  };
}

/** A verdict is not carried over: the webhook reaches it again. */
export function convertVerification(source: Source): Conversion {
  const { publicKeyRef, messageRef, signatureRef, messageKey, signatureKey } = source.spec;
  source.need(KEY_PAIR, 'publicKeyRef');
  source.read('messageRef', messageKey ?? 'message');
  source.read('signatureRef', signatureKey ?? 'signature');
  return { spec: { publicKeyRef, messageRef, signatureRef, messageKey, signatureKey }, facts: {} };
}
