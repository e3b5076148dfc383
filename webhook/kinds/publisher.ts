import { LABEL } from '../../shared/api/group.ts';
import { publishedTo, publisherOf } from '../../shared/api/publication.ts';
import type { Resource, Status } from '../../shared/api/status.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { Context } from '../admission/context.ts';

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
