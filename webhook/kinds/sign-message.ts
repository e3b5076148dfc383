import { signMessageApi } from '../../shared/api/kinds/signature.ts';
import { fromText } from '../../shared/bytes.ts';
import { signJws } from '../../shared/crypto/jws.ts';
import { findPrivateKeys } from '../admission/inputs/keys.ts';
import { defineKind } from './kind.ts';
import { checkOptions, findMessage } from './signing.ts';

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
