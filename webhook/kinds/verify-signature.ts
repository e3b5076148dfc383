import { verifySignatureApi, type SigningSpec } from '../../shared/api/kinds/signature.ts';
import { equalBytes, toText } from '../../shared/bytes.ts';
import { verifyJws } from '../../shared/crypto/jws.ts';
import type { PublicKey } from '../../shared/keys/key.ts';
import type { Context } from '../admission/context.ts';
import { findPublicKeys, type KeyRevision, type KeyRing } from '../admission/inputs/keys.ts';
import { findSecret, pickEntry } from '../admission/inputs/secrets.ts';
import { defineKind } from './kind.ts';
import { checkOptions, findMessage, takesContext } from './signing.ts';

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
