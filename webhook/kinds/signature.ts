/* What signing and verifying have in common. */
import { signMessageApi, verifySignatureApi, type SigningSpec } from '../../shared/api/kinds/signature.ts';
import { equalBytes, fromText, toText } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { signJws, verifyJws } from '../../shared/formats/jws.ts';
import type { Context } from '../admission/request.ts';
import {
  checkAlgorithm,
  describeKeyPair,
  findPrivateKeys,
  findPublicKeys,
  type KeyRevision,
  type KeyRing,
} from '../references/key-pairs.ts';
import { findSecret, pickEntry } from '../references/secrets.ts';
import { defineKind } from './kind.ts';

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

/** Nothing in the status comes from the signature, which would let a reader test guesses at the message. */
export const signMessage = defineKind({
  api: signMessageApi,

  async prepare(spec, context) {
    const [ring, message] = await Promise.all([
      findPrivateKeys(context, 'signature', spec.privateKeyRef),
      findMessage(context, spec),
    ]);
    checkOptions(context, spec, ring?.current);
    if (!ring || !message) return undefined;
    const { key, dependency } = ring.current;
    return {
      facts: { algorithm: key.algorithm.name, dependsOn: [dependency] },
      ...(spec.format === 'jws' && { operation: 'sign' }),
      async make({ format, signatureKey }) {
        const signature =
          format === 'jws'
            ? fromText(await signJws(key, message))
            : await context.operations.sign(key, message, spec.context);
        return new Map([[signatureKey, signature]]);
      },
    };
  },
});

type Test = (key: PublicKey) => Promise<boolean>;

function testOf(context: Context, spec: Partial<SigningSpec>, message: Uint8Array, signature: Uint8Array): Test {
  return async (key) => {
    if (spec.format === 'jws') {
      const payload =
        key.algorithm.family === 'ML-DSA'
          ? await verifyJws(key, toText(signature).trim(), context.operations)
          : undefined;
      return payload !== undefined && equalBytes(payload, message);
    }
    if (spec.context?.length && !takesContext(key.algorithm)) return false;
    return context.operations.verify(key, message, signature, spec.context);
  };
}

/** A signature from before a rotation stays valid for as long as its revision is kept. */
async function findSigner(ring: KeyRing<PublicKey>, test: Test): Promise<KeyRevision<PublicKey> | undefined> {
  if (await test(ring.current.key)) return ring.current;
  for (const revision of (await ring.earlier()) ?? []) if (await test(revision.key)) return revision;
  return undefined;
}

export const verifySignature = defineKind({
  api: verifySignatureApi,

  async prepare(spec, context) {
    const [ring, message, holder] = await Promise.all([
      findPublicKeys(context, 'signature', spec.publicKeyRef),
      findMessage(context, spec),
      findSecret(context, 'spec.signatureRef', spec.signatureRef),
    ]);
    const entry = { field: 'spec.signatureKey', key: spec.signatureKey, usual: ['signature'] };
    const signature = holder && pickEntry(context, holder, entry);
    const signer = ring && message && signature && (await findSigner(ring, testOf(context, spec, message, signature)));
    const revision = signer ?? ring?.current;
    checkOptions(context, spec, revision);
    if (!revision || !message || !signature) return undefined;
    return {
      facts: { algorithm: revision.key.algorithm.name, dependsOn: [revision.dependency] },
      status: { status: signer ? 'Valid' : 'Invalid', verified: signer !== undefined },
    };
  },
});
