import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseManifests } from '../../../cli/manifests/manifest.ts';
import { CONVERSIONS } from '../../../cli/migrate/conversions.ts';
import { KIND_NAMES } from '../../../shared/api/group.ts';
import { operatorExport } from '../../support/operator-export.ts';
import { outsideData } from '../../support/outside-data.ts';
import { capture } from '../harness/processes.ts';
import { afterwards, api, freshNamespace, kubectl, qubessec, secretData, waitFor } from '../support/index.ts';
import { create } from './support.ts';

const OPERATOR_KINDS = Object.keys(CONVERSIONS);
const OPERATOR_TYPES = OPERATOR_KINDS.map((kind) => `${KIND_NAMES[kind].plural}.qubesec.io`);

/** Stands for the operator's definitions. They have no short names, which would shadow ours in other tests. */
beforeAll(async () => {
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  const versions = [{ name: 'v1', served: true, storage: true, schema }];
  afterwards(() => kubectl(['delete', 'crd', '--ignore-not-found', ...OPERATOR_TYPES]));
  for (const [index, kind] of OPERATOR_KINDS.entries()) {
    const spec = {
      group: 'qubesec.io',
      scope: 'Namespaced',
      names: { kind, plural: KIND_NAMES[kind].plural },
      versions,
    };
    await api.apply({ kind: 'CustomResourceDefinition', metadata: { name: OPERATOR_TYPES[index] }, spec });
  }
  await kubectl(['wait', '--for=condition=Established', 'crd', ...OPERATOR_TYPES]);
});

/** Creates the objects as the operator left them: each Secret owned by a resource that exists. */
async function recreate(exported, namespace) {
  const uids = new Map();
  for (const object of exported.toSorted((a, b) => (a.kind === 'Secret') - (b.kind === 'Secret'))) {
    const { name, uid, ownerReferences } = object.metadata;
    const owners = ownerReferences?.map((owner) => ({ ...owner, uid: uids.get(owner.uid) }));
    const created = await waitFor(`the definition of ${object.kind}`, () =>
      api.create({ ...object, metadata: { namespace, name, ownerReferences: owners } }),
    );
    uids.set(uid, created.metadata.uid);
  }
}

const realExport = outsideData('upstream/export.yaml');
const readReal = () => parseManifests('', readFileSync(realExport)).map(({ object }) => object);

describe.each([
  ['an export in its formats', operatorExport],
  ...(realExport ? [['an export that the operator made', readReal]] : []),
])('taking over from the operator, with %s', (_, load) => {
  it('keeps every key, and leaves no Secret for the removal of the operator to delete', async () => {
    const namespace = await freshNamespace();
    await recreate(load(), namespace);
    const before = await api.list('Secret', namespace);
    const exported = await kubectl(['get', ['secrets', ...OPERATOR_TYPES].join(), '-n', namespace, '-o', 'yaml']);
    const manifests = await qubessec(['migrate', '-f', '-'], { input: exported });
    await kubectl(['apply', '-f', '-'], { input: manifests });
    await kubectl(['delete', OPERATOR_TYPES.join(), '--all', '-n', namespace]);

    expect(before.filter(({ metadata }) => metadata.ownerReferences).length).toBeGreaterThan(5);
    for (const { metadata, type, data } of before) {
      const after = await api.get('Secret', namespace, metadata.name);
      expect(after).toMatchObject({ type, data, metadata: { uid: metadata.uid } });
      expect(after.metadata.ownerReferences).toBeUndefined();
    }

    const { spec } = await api.get('QuantumDerivedKey', namespace, 'session');
    await create(namespace, 'qds', 'again', { privateKeyRef: { name: 'ledger' }, ciphertextRef: { name: 'orders' } });
    await create(namespace, 'qdk', 'fresh', { sharedSecretRef: { name: 'again' }, salt: spec.salt, info: spec.info });
    const session = await secretData(namespace, 'session-derived-key');
    expect(session.key).toEqual(session['derived-key']);
    expect((await secretData(namespace, 'fresh')).key).toEqual(session['derived-key']);
    expect((await api.get('QuantumVerifySignature', namespace, 'notes')).status.status).toBe('Valid');
    expect(await qubessec(['status', '-n', namespace])).not.toContain('(!)');

    await api.patch('QuantumDerivedKey', namespace, 'session', { spec: { revision: 2, info: 'abcd' } });
    // When several objects are refused, kubectl prints its own patches, so this output is not searched for keys.
    const again = await capture('kubectl', ['apply', '-f', '-'], { input: manifests });
    expect(again.stderr.includes('back to an earlier state')).toBe(true);
    const keys = Object.keys(await secretData(namespace, 'session-derived-key'));
    expect(keys.filter((key) => /^(revision|staged)-/.test(key))).toHaveLength(1);
  });
});
