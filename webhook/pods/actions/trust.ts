import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { assertAllOptionsRead } from '../context.ts';
import { describeResource, findResource } from '../references.ts';
import { trustBundle } from '../revisions.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

const { kind } = ACTIONS.trust;

export const handler: ActionHandler<'trust'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: ({ options }) => options['reload-url']?.field,

  async plan(key, context) {
    const { 'reload-url': reloadUrl, ...unread }: OwnOptions<'trust'> = key.options;
    assertAllOptionsRead(unread);
    const resource = await findResource(kind, key, context);
    if (!resource) return undefined;
    // The kubelet mounts only Secrets of the Pod's own namespace.
    const secret = key.source.namespace === context.namespace ? resource.status.secretName : undefined;
    const roots = secret === undefined ? await trustBundle(resource, context) : undefined;
    if (secret === undefined && roots === undefined) {
      const cause = `The Secret of ${describeResource(kind, key.source)} is missing or does not hold its certificate.`;
      context.findings.refuse(key.field, `${cause} Ask its owner to restore it.`);
      return undefined;
    }
    return {
      step: { ...commonFields(key, context), source: key.source, secret, roots, reloadURL: reloadUrl?.value },
      requirements: { secret: secret ? { name: secret, keys: ['ca.crt'] } : undefined },
      resolved: resolvedKey(resource),
    };
  },

  policySubject: keyPairSubject,
};
