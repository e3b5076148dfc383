// What Kubernetes alone needs for our objects, which no webhook or operator that keeps them can go below.
import { endpointOf } from '../../../shared/api/paths.ts';
import { POD_REQUEST_KIND } from '../../../shared/api/pod-request.ts';
import { afterwards, api, createForTest, waitFor } from '../../cluster/support/index.ts';
import { startAllowingWebhook } from './local-webhook.ts';
import { freshName, user } from './tenant.ts';

/** The API groups of two copies of our CRDs. The second has a mutating and a validating webhook that only allow. */
export const NO_WEBHOOK = 'bench.example.com';
export const IDLE_WEBHOOKS = 'webhooks.bench.example.com';

async function copyDefinition(kind, group) {
  const { plural, group: ours } = endpointOf(kind);
  const { spec } = await api.get('CustomResourceDefinition', '', `${plural}.${ours}`);
  // Its rule refuses a request whose token no webhook has removed.
  if (kind === POD_REQUEST_KIND)
    delete spec.versions[0].schema.openAPIV3Schema.properties.spec['x-kubernetes-validations'];
  const metadata = { name: `${plural}.${group}` };
  await api.apply({ kind: 'CustomResourceDefinition', metadata, spec: { ...spec, group, names: { kind, plural } } });
  afterwards(() => api.remove('CustomResourceDefinition', '', metadata.name));
}

async function addIdleWebhooks() {
  const { port, ca } = await startAllowingWebhook('localhost');
  for (const phase of ['Mutating', 'Validating']) {
    const webhook = {
      name: IDLE_WEBHOOKS,
      admissionReviewVersions: ['v1'],
      sideEffects: 'None',
      clientConfig: { url: `https://localhost:${port}/mutate/nothing`, caBundle: btoa(ca) },
      rules: [{ apiGroups: [IDLE_WEBHOOKS], apiVersions: ['v1'], resources: ['*'], operations: ['CREATE'] }],
    };
    await createForTest({ kind: `${phase}WebhookConfiguration`, metadata: { name: 'bench' }, webhooks: [webhook] });
  }
}

/** Makes both copies of these kinds, and lets everyone create them in the namespace. */
export async function copyKinds(namespace, kinds) {
  const apiGroups = [NO_WEBHOOK, IDLE_WEBHOOKS];
  await addIdleWebhooks();
  const metadata = { namespace, name: 'copies' };
  const resources = kinds.map((kind) => endpointOf(kind).plural);
  await api.apply({ kind: 'Role', metadata, rules: [{ apiGroups, resources, verbs: ['create'] }] });
  const subjects = [{ kind: 'Group', name: 'system:authenticated' }];
  await api.apply({ kind: 'RoleBinding', metadata, roleRef: { kind: 'Role', name: metadata.name }, subjects });
  for (const group of apiGroups) for (const kind of kinds) await copyDefinition(kind, group);
}

function createCopy({ metadata: { namespace, labels, annotations }, ...object }) {
  return user.create({ ...object, metadata: { namespace, name: freshName(), labels, annotations } });
}

/** What no admission can do without: each resource that this one is made from, and the Secret of the last. */
function readInputsOf({ status: { dependsOn = [] } }) {
  const secrets = dependsOn.slice(-1).map((input) => ({ ...input, kind: 'Secret' }));
  return Promise.all([...dependsOn, ...secrets].map(({ kind, namespace, name }) => user.get(kind, namespace, name)));
}

/** Gives a function that creates a copy of each of these resources in `group`, and of its Secret, one after another. */
export async function storeCopies(resources, group, { readsInputs } = {}) {
  const secrets = await Promise.all(
    resources.map(({ metadata, status }) => api.get('Secret', metadata.namespace, status.secretName)),
  );
  async function store() {
    for (const [index, resource] of resources.entries()) {
      if (readsInputs) await readInputsOf(resource);
      await createCopy(secrets[index]);
      await createCopy({ ...resource, apiVersion: `${group}/v1` });
    }
    return true;
  }
  await waitFor('the copied CRDs', store);
  return store;
}
