import { beforeAll, describe, expect, test } from 'vitest';
import { GROUP, KIND_NAMES, RESOURCE_KINDS } from '../../../shared/api/group.ts';
import {
  RELEASE,
  WEBHOOK_USER,
  api,
  bindRole,
  createForTest,
  freshNamespace,
  isAllowed,
  pathOf,
  waitFor,
} from '../support/index.ts';

const READ = ['get', 'list', 'watch'];
const WRITE = [...READ, 'create', 'update', 'patch', 'delete'];
const VERBS = [...WRITE, 'use'];

let namespace;
beforeAll(async () => {
  namespace = await freshNamespace();
});

async function verbsOf(user, access) {
  const answers = await Promise.all(VERBS.map((verb) => isAllowed(user, { ...access, verb })));
  return VERBS.filter((_, index) => answers[index]);
}

/** What a user may do to each of our kinds, without the kinds that are closed to them. */
async function rightsOf(user) {
  const rights = {};
  for (const [kind, { plural }] of Object.entries(KIND_NAMES)) {
    const verbs = await verbsOf(user, {
      group: GROUP,
      resource: plural,
      ...(kind !== 'QuantumPolicy' && { namespace }),
    });
    if (verbs.length > 0) rights[kind] = verbs;
  }
  return rights;
}

const onResources = (verbs) => Object.fromEntries(RESOURCE_KINDS.map((kind) => [kind, verbs]));
const onIssuers = (verbs) => ({ QuantumSignatureKeyPair: verbs, QuantumCertificate: verbs });

test.each([
  ['view', onResources(READ)],
  ['edit', onResources(WRITE)],
  ['admin', onResources(WRITE)],
  ['qubessec-use', onIssuers(['get', 'use'])],
  ['qubessec-user', { ...onResources(WRITE), ...onIssuers(VERBS) }],
  ['qubessec-peer-reader', { QuantumEncapsulateSecret: READ }],
  ['qubessec-publisher', { QuantumKEMKeyPair: ['get'], QuantumEncapsulateSecret: ['get', 'create', 'update'] }],
  [
    'qubessec-public-key-reader',
    { QuantumKEMKeyPair: ['get'], QuantumSignatureKeyPair: ['get'], QuantumEncapsulateSecret: ['get'] },
  ],
])('the role %s, bound in a namespace, gives its rights there and no others', async (role, rights) => {
  await bindRole(namespace, role, `holder-of-${role}`);
  expect(await rightsOf(`holder-of-${role}`)).toEqual(rights);
});

test.each([
  ['qubessec-user', READ],
  ['qubessec-crypto-officer', WRITE],
])('the role %s, bound in the cluster, gives its rights to policies and none to Secrets', async (role, verbs) => {
  const user = `cluster-holder-of-${role}`;
  await createForTest({
    kind: 'ClusterRoleBinding',
    metadata: { generateName: 'grant-' },
    roleRef: { kind: 'ClusterRole', name: role },
    subjects: [{ kind: 'User', name: user }],
  });
  await waitFor('the binding', () => isAllowed(user, { group: GROUP, resource: 'quantumpolicies', verb: 'get' }));
  expect(await rightsOf(user)).toEqual({ ...onResources(WRITE), ...onIssuers(VERBS), QuantumPolicy: verbs });
  expect(await verbsOf(user, { resource: 'secrets', namespace })).toEqual([]);
});

describe('the webhook', () => {
  test('cannot list, watch or delete Secrets', async () => {
    expect(await verbsOf(WEBHOOK_USER, { resource: 'secrets', namespace })).toEqual(['get', 'create', 'update']);
    for (const query of [{}, { watch: true }]) {
      const { status } = await api.as(WEBHOOK_USER).request('GET', pathOf('Secret', ''), undefined, { query });
      expect(status).toBe(403);
    }
  });

  test('can neither make nor delete resources, nor change a policy', async () => {
    expect(await rightsOf(WEBHOOK_USER)).toEqual({ ...onResources([...READ, 'patch']), QuantumPolicy: READ });
  });

  test('can change no webhook configuration but its own', async () => {
    const access = { group: 'admissionregistration.k8s.io', resource: 'mutatingwebhookconfigurations' };
    expect(await verbsOf(WEBHOOK_USER, { ...access, name: RELEASE })).toEqual([...READ, 'patch']);
    expect(await verbsOf(WEBHOOK_USER, { ...access, name: 'another' })).toEqual([]);
  });
});
