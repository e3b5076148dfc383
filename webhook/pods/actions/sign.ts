import { ALGORITHMS } from '../../../shared/crypto/algorithms.ts';
import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { isEnforced, passesAll, policiesFor } from '../../policy/policy.ts';
import { assertAllOptionsRead, type PodContext } from '../context.ts';
import { findPrivateKey } from '../references.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

/** The sidecar mounts every kept revision, and verifies with them too. So it is told which to leave out. */
async function forbiddenSignatures({ namespace, services }: PodContext): Promise<string[] | undefined> {
  const enforced = (await policiesFor(namespace, services.cache)).filter(isEnforced);
  const forbidden = ALGORITHMS.filter((algorithm) => algorithm.type === 'signature' && !passesAll(algorithm, enforced));
  return forbidden.length > 0 ? forbidden.map(({ name }) => name) : undefined;
}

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
      step: {
        ...commonFields(key, context),
        source: key.source,
        secret,
        reloadURL: reloadUrl?.value,
        forbiddenAlgorithms: await forbiddenSignatures(context),
      },
      // The whole Secret, because rotations add keys to it.
      requirements: { secret: { name: secret } },
      resolved: resolvedKey(resource),
    };
  },

  policySubject: keyPairSubject,
};
