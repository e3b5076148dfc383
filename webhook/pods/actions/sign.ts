import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { assertAllOptionsRead } from '../context.ts';
import { findPrivateKey } from '../references.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

export const handler: ActionHandler<'sign'> = {
  hidesPrivateKey: true,

  // Signing happens only on the socket.
  needsRunningSidecar: ({ field }) => field,

  async plan(key, context) {
    const { 'reload-url': reloadUrl, ...unread }: OwnOptions<'sign'> = key.options;
    assertAllOptionsRead(unread);
    const found = await findPrivateKey(ACTIONS.sign.kind, key, context);
    if (!found) return undefined;
    const { resource, secret } = found;
    return {
      step: { ...commonFields(key, context), source: key.source, secret, reloadURL: reloadUrl?.value },
      // The whole Secret, because rotations add keys to it.
      requirements: { secret: { name: secret } },
      resolved: resolvedKey(resource),
    };
  },

  policySubject: keyPairSubject,
};
