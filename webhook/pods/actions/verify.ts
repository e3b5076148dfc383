import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { assertAllOptionsRead } from '../context.ts';
import { findResource } from '../references.ts';
import { keptPublicKeys } from '../revisions.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

export const handler: ActionHandler<'verify'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: ({ options }) => options['reload-url']?.field,

  async plan(key, context) {
    const { 'reload-url': reloadUrl, ...unread }: OwnOptions<'verify'> = key.options;
    assertAllOptionsRead(unread);
    const resource = await findResource(ACTIONS.verify.kind, key, context);
    if (!resource) return undefined;
    const { publicKey = '', secretName } = resource.status;
    // The kubelet mounts only Secrets of the Pod's own namespace.
    const secret = key.source.namespace === context.namespace ? secretName : undefined;
    const keptKeys = await keptPublicKeys(resource, context);
    return {
      step: {
        ...commonFields(key, context),
        source: key.source,
        publicKey,
        secret,
        reloadURL: reloadUrl?.value,
        keptKeys: keptKeys.length > 0 ? keptKeys : undefined,
      },
      requirements: { secret: secret ? { name: secret, keys: ['public_key'] } : undefined },
      resolved: resolvedKey(resource),
    };
  },

  policySubject: keyPairSubject,
};
