import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseManifests } from '../../../cli/manifests/manifest.ts';
import { operatorExport } from '../../support/operator-export.ts';
import { outsideData } from '../../support/outside-data.ts';
import { capture } from '../harness/processes.ts';
import { afterwards, api, freshNamespace, kubectl, qubessec, secretData } from '../support/index.ts';
import { OPERATOR_TYPES, defineOperatorKinds, recreate, removeOperatorKinds } from './operator.ts';
import { create } from './support.ts';

beforeAll(async () => {
  afterwards(removeOperatorKinds);
  await defineOperatorKinds();
});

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
