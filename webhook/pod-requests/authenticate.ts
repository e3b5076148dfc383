/*
 * Finds out which Pod is asking. Two things must agree: the request's user, whom anyone who knows the secret path can
 * invent, and the token in the request, which anyone who reads a detailed audit log can copy.
 */
import { POD_REQUEST_AUDIENCE } from '../../shared/api/pod-request.ts';
import { boundPodOf, type User } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { refusal, type Blocked } from '../admission/findings.ts';
import type { AdmissionRequest } from '../admission/request.ts';
import type { Cluster } from '../cluster/cluster.ts';

const FIELD = 'spec.token';
const REMEDY = `Send the Pod's own projected token for the audience ${POD_REQUEST_AUDIENCE}.`;

/** A Pod, as its token describes it. */
export interface RequestingPod {
  readonly user: User;
  readonly namespace: string;
  readonly serviceAccount: string;
  readonly name: string;
  readonly uid: string;
}

function podOf(user: User): RequestingPod | undefined {
  const [, namespace, serviceAccount] = /^system:serviceaccount:([^:]+):([^:]+)$/.exec(user.username) ?? [];
  const pod = boundPodOf(user);
  return namespace && serviceAccount && pod ? { user, namespace, serviceAccount, ...pod } : undefined;
}

export async function authenticatePod(
  token: string | undefined,
  { user, namespace }: AdmissionRequest,
  cluster: Cluster,
): Promise<RequestingPod | Blocked> {
  const sender = podOf(user);
  if (!sender) {
    return refusal('metadata', `${quote(user.username)} did not send this with a Pod's token. Only a Pod can ask.`);
  }
  if (sender.namespace !== namespace) {
    return refusal('metadata.namespace', `${quote(namespace)} is not the Pod's. Use ${quote(sender.namespace)}.`);
  }
  if (token === undefined) return refusal(FIELD, `is required. ${REMEDY}`);

  const holder = await cluster.reviewToken(token, POD_REQUEST_AUDIENCE);
  if (!holder) return refusal(FIELD, `has expired, is for another audience, or its Pod is gone. ${REMEDY}`);
  const pod = podOf(holder);
  if (!pod) return refusal(FIELD, `is not bound to a Pod. ${REMEDY}`);
  const isSender = holder.username === user.username && pod.uid === sender.uid;
  return isSender ? pod : refusal(FIELD, `belongs to another Pod than the one that sent this request. ${REMEDY}`);
}
