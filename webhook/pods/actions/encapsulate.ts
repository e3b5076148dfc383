import { PREFIX } from '../../../shared/api/group.ts';
import { ACTIONS } from '../../../shared/pod/annotations.ts';
import type { KeyRequest } from '../../../shared/pod/parse-annotations.ts';
import type { NamespacedName } from '../../../shared/pod/plan.ts';
import { quote } from '../../../shared/problems.ts';
import type { ReadyResource } from '../../references/lookup.ts';
import { assertAllOptionsRead, type PodContext } from '../context.ts';
import { derivationOf, withDerivation } from '../derivation.ts';
import { checkPermissions, describeResource, findOrdinaryKey } from '../references.ts';
import { stateOfSecret } from '../revisions.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

const { kind } = ACTIONS.encapsulate;

/** To publish is to create a QuantumEncapsulateSecret that refers to the key pair. */
function checkMayPublish(field: string, keyPair: NamespacedName, context: PodContext): Promise<void> {
  const { namespace } = context;
  const permissions = [
    ...['create', 'get', 'update'].map((verb) => ({ verb, kind: 'QuantumEncapsulateSecret', namespace })),
    // For a key pair in another namespace, `findRecipient` checks this already.
    ...(keyPair.namespace === namespace ? [{ verb: 'get', kind, ...keyPair }] : []),
  ];
  return checkPermissions({ field, role: 'qubessec-publisher', permissions }, context);
}

/**
 * The key pair, unless its private key is lost: nobody could then recover the Pod's key. The status would not show
 * that, since nothing watches Secrets. A registered public key has its private half elsewhere.
 */
async function findRecipient(key: KeyRequest<'encapsulate'>, context: PodContext): Promise<ReadyResource | undefined> {
  const keyPair = await findOrdinaryKey(kind, key, context);
  if (keyPair?.status.secretName === undefined) return keyPair;
  const state = await stateOfSecret(keyPair, context);
  if (state === 'found') return keyPair;
  const cause = `The Secret of ${describeResource(kind, key.source)} ${state === 'missing' ? 'is missing' : 'no longer holds its key'}`;
  const remedy = 'Restore that Secret from a backup, or raise the revision of the key pair.';
  context.findings.refuse(key.field, `${cause}, so nobody could decapsulate. ${remedy}`);
  return undefined;
}

export const handler: ActionHandler<'encapsulate'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: () => undefined,

  checkConflicts({ field, folder, source, options }, earlier, { findings }) {
    if (!options.publish?.value) return;
    const other = earlier.findLast(
      (key) =>
        key.options.publish?.value && key.source.namespace === source.namespace && key.source.name === source.name,
    );
    if (!other) return;
    const keyPair = `${source.namespace}/${source.name}`;
    findings.refuse(
      field,
      `The folder ${quote(other.folder)} also publishes to ${quote(keyPair)}, whose peers keep one key for each Pod. Set ${PREFIX}publish.${folder} to "false".`,
    );
  },

  async plan(key, context) {
    const { publish, ...unread }: OwnOptions<'encapsulate'> = key.options;
    assertAllOptionsRead(unread);
    const [resource] = await Promise.all([
      findRecipient(key, context),
      publish?.value && checkMayPublish(publish.field, key.source, context),
    ]);
    if (!resource) return undefined;
    const step = {
      ...commonFields(key, context),
      source: key.source,
      publicKey: resource.status.publicKey ?? '',
      derivation: derivationOf(key.options, context.services.sidecar),
      publish: publish?.value ?? false,
    };
    return {
      step,
      requirements: { usesApi: step.publish, usesPodIdentity: step.publish },
      resolved: resolvedKey(resource),
    };
  },

  policySubject: (key, resolved, ownNamespace) =>
    withDerivation(keyPairSubject(key, resolved, ownNamespace), key.options),
};
