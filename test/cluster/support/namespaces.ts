import { waitFor } from '../harness/wait.ts';
import { api } from './api.ts';
import { afterwards } from './cleanup.ts';

/** Marks what a test made, so that the next run can clear up after one that was killed. */
const TEST_LABEL = 'qubessec-test';
const CLUSTER_KINDS = [
  'Namespace',
  'ClusterRole',
  'ClusterRoleBinding',
  'QuantumPolicy',
  'MutatingWebhookConfiguration',
  'ValidatingWebhookConfiguration',
];

/** Creates an object that has no namespace, such as a policy, and deletes it after the test. */
export async function createForTest(object, options) {
  const metadata = { ...object.metadata, labels: { ...object.metadata.labels, [TEST_LABEL]: 'true' } };
  const created = await api.create({ ...object, metadata }, options);
  afterwards(() => api.remove(`${created.apiVersion}/${created.kind}`, '', created.metadata.name));
  return created;
}

/** Gives the name of a new namespace, which is ready for Pods and is deleted after the test. */
export async function freshNamespace({ labels } = {}) {
  const { metadata } = await createForTest({ kind: 'Namespace', metadata: { generateName: 'test-', labels } });
  await waitFor('the default service account', () => api.find('ServiceAccount', metadata.name, 'default'));
  return metadata.name;
}

/** Binds a ClusterRole in one namespace to a user name, and waits until the API server has noticed. */
export async function bindRole(namespace, clusterRole, username) {
  await api.create({
    kind: 'RoleBinding',
    metadata: { namespace, generateName: 'grant-' },
    roleRef: { kind: 'ClusterRole', name: clusterRole },
    subjects: [{ kind: 'User', name: username }],
  });
  const { rules } = await api.get('ClusterRole', '', clusterRole);
  const [{ apiGroups, resources, resourceNames, verbs }] = rules;
  const [resource, subresource] = resources[0].split('/');
  const access = { namespace, group: apiGroups[0], resource, subresource, name: resourceNames?.[0], verb: verbs[0] };
  await waitFor(`${username} to hold ${clusterRole}`, () => isAllowed(username, access));
}

/** Asks the API server about `{ verb, group, resource, namespace, name }`. */
export async function isAllowed(username, resourceAttributes) {
  const review = await api.create({ kind: 'SubjectAccessReview', spec: { user: username, resourceAttributes } });
  return review.status.allowed;
}

export async function removeLeftovers() {
  for (const kind of CLUSTER_KINDS) {
    const leftovers = await api.list(kind, '', { labelSelector: TEST_LABEL }).catch((error) => {
      // The policy's CRD is not there before the first install.
      if (error.status === 404) return [];
      throw error;
    });
    for (const { metadata } of leftovers) if (!metadata.deletionTimestamp) await api.remove(kind, '', metadata.name);
  }
}
