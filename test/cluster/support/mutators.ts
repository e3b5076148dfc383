// Another mutator beside our webhook, which makes the API server call us again.
import { createForTest } from './namespaces.ts';

/** Until the test ends, patches each `resource` that is created in the namespace. `expression` is CEL for a JSON Patch. */
export async function addMutator(namespace, { group, resource }, expression) {
  const common = { apiVersion: 'admissionregistration.k8s.io/v1', metadata: { name: namespace } };
  await createForTest({
    ...common,
    kind: 'MutatingAdmissionPolicy',
    spec: {
      matchConstraints: {
        namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } },
        resourceRules: [{ apiGroups: [group], apiVersions: ['v1'], operations: ['CREATE'], resources: [resource] }],
      },
      reinvocationPolicy: 'IfNeeded',
      mutations: [{ patchType: 'JSONPatch', jsonPatch: { expression } }],
    },
  });
  await createForTest({ ...common, kind: 'MutatingAdmissionPolicyBinding', spec: { policyName: namespace } });
}
