import { LABEL } from '../../shared/api/group.ts';
import { publishedTo, publisherOf } from '../../shared/api/publication.ts';
import type { Status } from '../../shared/api/status.ts';
import { quote } from '../../shared/problems.ts';
import type { Context } from '../admission/context.ts';

/** The API server sets these from a token that is bound to a Pod. */
const POD_UID = 'authentication.kubernetes.io/pod-uid';
const POD_NAME = 'authentication.kubernetes.io/pod-name';

/** The Pod that publishes a ciphertext under a name reserved for it. Anyone else is refused that name. */
export function authenticatePublisher({ name, metadata, actor, findings }: Context): Status['publisher'] {
  const podUID = publisherOf(name.name);
  if (podUID === undefined) return undefined;
  const podName = actor.extra?.[POD_NAME]?.[0];
  const isLocalAccount = actor.username.startsWith(`system:serviceaccount:${name.namespace}:`);
  if (!isLocalAccount || actor.extra?.[POD_UID]?.[0] !== podUID || podName === undefined) {
    findings.refuse('metadata.name', `${quote(name.name)} is reserved for the Pod with that UID. Choose another name.`);
    return undefined;
  }
  if (!metadata.ownerReferences?.some(({ kind, uid }) => kind === 'Pod' && uid === podUID)) {
    findings.refuse('metadata.ownerReferences', 'must name the Pod, so that its ciphertext goes when it does. Add it.');
  }
  return { podName, podUID };
}

/** The label by which servers find the ciphertexts that were published to their key pair. */
export function publicationLabels({ publisher, dependsOn = [] }: Status): Record<string, string> {
  const [keyPair] = dependsOn;
  return publisher && keyPair ? { [LABEL.publishedTo]: publishedTo(keyPair.namespace, keyPair.name) } : {};
}
