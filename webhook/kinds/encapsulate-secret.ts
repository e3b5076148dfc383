import { z } from 'zod';
import { algorithm, ciphertext, outputFields, recipient, reference } from '../../shared/api/fields.ts';
import { LABEL } from '../../shared/api/group.ts';
import { RESULT_COLUMNS, defineApi, excludes, needs } from '../../shared/api/kind-api.ts';
import { publishedTo, publisherOf } from '../../shared/api/publication.ts';
import type { Resource, Status } from '../../shared/api/status.ts';
import { toHex } from '../../shared/bytes.ts';
import { encapsulate } from '../../shared/crypto/kem.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { boundPodOf } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import { isBlocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { checkAlgorithm, describeKeyPair, resolvePublicKeys, revisionForCiphertext } from '../references/key-pairs.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';
import { describeSharedSecret } from './shared-secret.ts';

const encapsulateSecretApi = defineApi({
  kind: 'QuantumEncapsulateSecret',
  description: 'A new shared secret, and the ciphertext from which the holder of a key pair recovers it.',
  schema: z.object({
    publicKeyRef: reference.describe('The QuantumKEMKeyPair to encapsulate to.'),
    algorithm: algorithm('kem').optional().describe('If set, the key pair must have this algorithm.'),
    ciphertext: ciphertext
      .optional()
      .describe('Records a ciphertext that was made elsewhere, as hex or base64. There is then no Secret.'),
    recipient: recipient.optional(),
    ...outputFields,
  }),
  rules: [
    needs('recipient', 'ciphertext'),
    excludes('ciphertext', 'outputSecretName', 'secretTemplate', 'oldestRevision'),
  ],
  statusFields: ['ciphertext', 'recipient', 'publisher'],
  columns: RESULT_COLUMNS,
  entries: { shared_secret: 'the shared secret, raw', ciphertext: 'the ciphertext, raw' },
});

export const encapsulateSecret = defineKind({
  api: encapsulateSecretApi,
  publicWith: 'ciphertext',

  async resolve(spec, context) {
    const publisher = authenticatePublisher(context);
    const keys = await resolvePublicKeys(context, 'kem', spec.publicKeyRef);
    if (isBlocked(keys)) return keys;
    const given = spec.ciphertext && { ciphertext: spec.ciphertext, recipient: spec.recipient };
    const revision = given ? await revisionForCiphertext(context, keys, given) : keys.current;
    if (isBlocked(revision)) return revision;
    const { key, dependency } = revision;
    checkAlgorithm(context, spec.algorithm, key.algorithm, describeKeyPair(revision));

    const facts = { algorithm: key.algorithm.name, recipient: recipientOf(key), dependsOn: [dependency] };
    if (given) return { facts, status: { ciphertext: toHex(given.ciphertext), publisher } };
    return {
      facts,
      operation: 'encapsulate',
      async compute() {
        const result = await encapsulate(key);
        return entriesFrom({ shared_secret: result.sharedSecret, ciphertext: result.ciphertext });
      },
    };
  },

  describe: (entries) => ({ ...describeSharedSecret(entries), ciphertext: toHex(requireEntry(entries, 'ciphertext')) }),
  policySubject: (spec) => (spec.ciphertext ? {} : { storedKey: { field: 'spec.publicKeyRef' } }),
  labels: publicationLabels,
  validate: checkPublicationOwner,
});

/** The Pod that publishes a ciphertext under a name reserved for it. Anyone else is refused that name. */
function authenticatePublisher({ name, actor, findings }: ResourceContext): Status['publisher'] {
  const podUID = publisherOf(name.name);
  if (podUID === undefined) return undefined;
  const pod = boundPodOf(actor);
  const isLocalAccount = actor.username.startsWith(`system:serviceaccount:${name.namespace}:`);
  if (!isLocalAccount || pod?.uid !== podUID) {
    findings.refuse('metadata.name', `${quote(name.name)} is reserved for the Pod with that UID. Choose another name.`);
    return undefined;
  }
  return { podName: pod.name, podUID };
}

/**
 * A published ciphertext must go when its Pod does, and no sooner. Publishers may update one another's resources, so
 * with any other owner one of them could have the garbage collector take a peer's key away.
 */
function checkPublicationOwner({ metadata, status }: Resource): Problem[] {
  const podUID = publisherOf(metadata.name ?? '');
  if (podUID === undefined) return [];
  const [owner, ...others] = metadata.ownerReferences ?? [];
  const isThePod = owner?.apiVersion === 'v1' && owner.kind === 'Pod' && owner.uid === podUID;
  if (isThePod && others.length === 0 && owner.name === (status?.publisher?.podName ?? owner.name)) return [];
  return [
    { field: 'metadata.ownerReferences', message: 'must name the Pod that publishes, and nothing else. Set it so.' },
  ];
}

/**
 * The label by which servers find the ciphertexts that were published to their key pair. Backups leave them out: only
 * the Pod that published one may create it, and a restored Pod publishes anew.
 */
function publicationLabels({ publisher, dependsOn = [] }: Status): Record<string, string> {
  const [keyPair] = dependsOn;
  if (!publisher || !keyPair) return {};
  return { [LABEL.publishedTo]: publishedTo(keyPair.namespace, keyPair.name), 'velero.io/exclude-from-backup': 'true' };
}
