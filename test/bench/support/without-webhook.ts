// What Kubernetes alone needs to store our objects, which no webhook or operator that keeps them can go below.
import { qualifiedName } from '../../../shared/api/group.ts';
import { afterwards, api, waitFor } from '../../cluster/support/index.ts';
import { USER } from './population.ts';
import { freshName, user } from './tenant.ts';

export const WITHOUT_WEBHOOK = '… storing the same objects, with no webhook';

/** No webhook matches it. */
const GROUP = 'bench.example.com';

async function copyDefinition(kind) {
  const { spec } = await api.get('CustomResourceDefinition', '', qualifiedName(kind));
  const { plural } = spec.names;
  const metadata = { name: `${plural}.${GROUP}` };
  const copy = { ...spec, group: GROUP, names: { kind, plural } };
  await api.apply({ kind: 'CustomResourceDefinition', metadata, spec: copy });
  afterwards(() => api.remove('CustomResourceDefinition', '', metadata.name));
}

async function grantGroup(namespace) {
  const metadata = { namespace, name: 'copies' };
  await api.apply({ kind: 'Role', metadata, rules: [{ apiGroups: [GROUP], resources: ['*'], verbs: ['create'] }] });
  const subjects = [{ kind: 'User', name: USER.username }];
  await api.apply({ kind: 'RoleBinding', metadata, roleRef: { kind: 'Role', name: metadata.name }, subjects });
}

function createCopy({ metadata: { namespace, labels, annotations }, ...object }) {
  return user.create({ ...object, metadata: { namespace, name: freshName(), labels, annotations } });
}

/** Gives a function that creates a copy of each of these resources and of its Secret, one after another. */
export async function storeWithoutWebhook(resources) {
  const { namespace } = resources[0].metadata;
  await grantGroup(namespace);
  const objects = [];
  for (const resource of resources) {
    await copyDefinition(resource.kind);
    objects.push(await api.get('Secret', namespace, resource.status.secretName));
    objects.push({ ...resource, apiVersion: `${GROUP}/v1` });
  }
  async function store() {
    for (const object of objects) await createCopy(object);
    return true;
  }
  await waitFor('the copied definitions', store);
  return store;
}
