import { QubessecError } from '../errors.ts';
import type { KeyAlgorithm, SignatureAlgorithm } from './algorithms.ts';
import { signatureScheme } from './backend.ts';
import { inconsistentKey, signatureKeys, type PrivateKey, type PublicKey } from './key.ts';

export const MAX_CONTEXT_LENGTH = 255;

const NO_CONTEXT = new Uint8Array();

function requireSignature(algorithm: KeyAlgorithm, context: Uint8Array): SignatureAlgorithm {
  if (algorithm.type !== 'signature') {
    throw new QubessecError(
      'wrong_algorithm',
      `This key is ${algorithm.name}, which encapsulates and cannot sign. Use a signature key pair, such as ML-DSA-65.`,
    );
  }
  if (context.length > 0 && !algorithm.takesContext) {
    throw new QubessecError('invalid_context', `${algorithm.name} takes no context. Leave it out, or use ML-DSA.`);
  }
  if (context.length > MAX_CONTEXT_LENGTH) {
    const problem = `The context has ${context.length} bytes. Shorten it to ${MAX_CONTEXT_LENGTH} or fewer.`;
    throw new QubessecError('invalid_context', problem);
  }
  return algorithm;
}

export async function sign(
  privateKey: PrivateKey,
  message: Uint8Array,
  context: Uint8Array = NO_CONTEXT,
): Promise<Uint8Array> {
  const scheme = await signatureScheme(requireSignature(privateKey.algorithm, context));
  const signer = signatureKeys.privateKey(scheme, privateKey);
  try {
    return signer.sign(message, context);
  } catch {
    // Some damage to a Falcon key shows only now.
    throw inconsistentKey(privateKey.algorithm.name);
  }
}

/** False for any signature that is not valid, a malformed one included. Throws only for a wrong key or context. */
export async function verify(
  publicKey: PublicKey,
  message: Uint8Array,
  signature: Uint8Array,
  context: Uint8Array = NO_CONTEXT,
): Promise<boolean> {
  const scheme = await signatureScheme(requireSignature(publicKey.algorithm, context));
  const verifier = signatureKeys.publicKey(scheme, publicKey);
  try {
    return verifier.verify(message, signature, context);
  } catch {
    return false;
  }
}
