/*
 * The role qubessec-publisher is for a Pod that publishes its own ciphertext. RBAC can give it `create` and `update`
 * only on every QuantumEncapsulateSecret of a namespace, so the webhook narrows that. An admission policy could not:
 * it would run after the Secret had been written.
 */
import { publisherOf } from '../../shared/api/publication.ts';
import { boundPodOf, nameOf, type KubeObject, type User } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { AdmissionRequest } from '../admission/request.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { KINDS } from '../kinds/kinds.ts';
import { readSpec } from './spec.ts';

const KIND = 'QuantumEncapsulateSecret';

/** With no `ciphertext`, or an empty one, it would get a Secret under any name that it liked. */
function isOwnPublication(object: KubeObject, user: User): boolean {
  const name = nameOf(object);
  const podUID = publisherOf(name.name);
  if (podUID === undefined || podUID !== boundPodOf(user)?.uid) return false;
  return readSpec(KINDS[KIND], name, object.spec).secretName === undefined;
}

/**
 * The verb `publish` marks the role, and grants nothing. Editors have it too, but they may `patch`. The chart's
 * `matchConditions` ask the same two questions, so that every update by such a user reaches the webhook.
 */
async function isOnlyPublisher({ user, namespace, object }: AdmissionRequest, cluster: Cluster): Promise<boolean> {
  const may = (verb: string): Promise<boolean> => cluster.allows(user, { verb, kind: object.kind, namespace });
  // `patch` first, since most requesters have it and only an allowed answer is cached.
  return !(await may('patch')) && (await may('publish'));
}

export async function checkPublisherRole(request: AdmissionRequest, cluster: Cluster): Promise<Problem[]> {
  const { object, user } = request;
  if (object.kind !== KIND || isOwnPublication(object, user) || !(await isOnlyPublisher(request, cluster))) return [];
  const cause = `${quote(user.username)} has the role qubessec-publisher, with which a Pod writes only the ciphertext that its own sidecar publishes.`;
  const remedy = 'To write other resources, it needs the verb "patch" on them too, as in the role qubessec-edit.';
  return [{ field: 'metadata.name', message: `${cause} ${remedy}` }];
}
