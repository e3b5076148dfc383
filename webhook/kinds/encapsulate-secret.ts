import { LABEL } from '../../shared/api/group.ts';
import { encapsulateSecretApi } from '../../shared/api/kinds/encapsulate-secret.ts';
import { publishedTo, publisherOf } from '../../shared/api/publication.ts';
import type { Resource, Status } from '../../shared/api/status.ts';
import { toHex } from '../../shared/bytes.ts';
import { encapsulate } from '../../shared/crypto/kem.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import { checkAlgorithm, describeKeyPair, findPublicKeys, keyFor, recipientOf } from '../references/key-pairs.ts';
import { entriesFrom, requireEntry } from '../secrets/ledger.ts';
import { defineKind } from './kind.ts';
import { describeSharedSecret } from './shared-secret.ts';

export const encapsulateSecret = defineKind({
  api: encapsulateSecretApi,
  publicWith: 'ciphertext',

  async prepare({ publicKeyRef, algorithm, ciphertext, recipient }, context) {
    const publisher = authenticatePublisher(context);
    const ring = await findPublicKeys(context, 'kem', publicKeyRef);
    const revision = ring && (await keyFor(context, ring, { ciphertext, recipient }));
    if (!revision) return undefined;
    const { key, dependency } = revision;
    checkAlgorithm(context, algorithm, key.algorithm, describeKeyPair(revision));

    const facts = { algorithm: key.algorithm.name, recipient: recipientOf(key), dependsOn: [dependency] };
    if (ciphertext) return { facts, status: { ciphertext: toHex(ciphertext), publisher } };
    return {
      facts,
      operation: 'encapsulate',
      async make() {
        const made = await encapsulate(key);
        return entriesFrom({ shared_secret: made.sharedSecret, ciphertext: made.ciphertext });
      },
    };
  },

  describe: (entries) => ({ ...describeSharedSecret(entries), ciphertext: toHex(requireEntry(entries, 'ciphertext')) }),
  usage: ({ ciphertext }) => (ciphertext ? {} : { storedKey: { field: 'spec.publicKeyRef' } }),
  labels: publicationLabels,
  validate: checkPublicationOwner,
});

/** The API server sets these from a token that is bound to a Pod. */
const POD_UID = 'authentication.kubernetes.io/pod-uid';
const POD_NAME = 'authentication.kubernetes.io/pod-name';

/** The Pod that publishes a ciphertext under a name reserved for it. Anyone else is refused that name. */
export function authenticatePublisher({ name, actor, findings }: Context): Status['publisher'] {
  const podUID = publisherOf(name.name);
  if (podUID === undefined) return undefined;
  const podName = actor.extra?.[POD_NAME]?.[0];
  const isLocalAccount = actor.username.startsWith(`system:serviceaccount:${name.namespace}:`);
  if (!isLocalAccount || actor.extra?.[POD_UID]?.[0] !== podUID || podName === undefined) {
    findings.refuse('metadata.name', `${quote(name.name)} is reserved for the Pod with that UID. Choose another name.`);
    return undefined;
  }
  return { podName, podUID };
}

/**
 * A published ciphertext must go when its Pod does, and no sooner. Publishers may update one another's resources, so
 * with any other owner one of them could have the garbage collector take a peer's key away.
 */
export function checkPublicationOwner({ metadata, status }: Resource): Problem[] {
  const podUID = publisherOf(metadata.name ?? '');
  if (podUID === undefined) return [];
  const [owner, ...others] = metadata.ownerReferences ?? [];
  const isThePod = owner?.apiVersion === 'v1' && owner.kind === 'Pod' && owner.uid === podUID;
  if (isThePod && others.length === 0 && owner.name === (status?.publisher?.podName ?? owner.name)) return [];
  return [
    { field: 'metadata.ownerReferences', message: 'must name the Pod that publishes, and nothing else. Set it so.' },
  ];
}

/** The label by which servers find the ciphertexts that were published to their key pair. */
export function publicationLabels({ publisher, dependsOn = [] }: Status): Record<string, string> {
  const [keyPair] = dependsOn;
  return publisher && keyPair ? { [LABEL.publishedTo]: publishedTo(keyPair.namespace, keyPair.name) } : {};
}
