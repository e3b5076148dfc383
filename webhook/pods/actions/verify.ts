import { fromText } from '../../../shared/bytes.ts';
import { readPublicKey } from '../../../shared/formats/pem.ts';
import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { evaluatePolicies } from '../../policy/evaluate.ts';
import { assertAllOptionsRead, type PodContext } from '../context.ts';
import { findResource } from '../references.ts';
import { keptPublicKeys } from '../revisions.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

/** A kept revision that a policy forbids does not stop the Pod, but the Pod must not accept its signatures. */
async function withoutForbidden(
  pems: readonly string[],
  field: string,
  { namespace, services, findings }: PodContext,
): Promise<readonly string[]> {
  if (services.cache.policies().length === 0) return pems;
  const allowed: string[] = [];
  for (const pem of pems) {
    const { algorithm } = await readPublicKey(fromText(pem));
    const { problems, warnings, audit } = await evaluatePolicies(
      { algorithms: [{ field, algorithm }] },
      namespace,
      services.cache,
    );
    findings.add({ warnings, audit });
    if (problems.length === 0) allowed.push(pem);
    else
      findings.warn(
        field,
        `The Pod will not accept signatures of the key pair's earlier ${algorithm.name} revisions, which a policy forbids.`,
      );
  }
  return allowed;
}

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
    const keptKeys = await withoutForbidden(await keptPublicKeys(resource, context), key.field, context);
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
