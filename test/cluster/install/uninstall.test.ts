import { expect, test } from 'vitest';
import { RELEASE, api, freshNamespace, kubectl, restoreRelease, secretData, waitFor } from '../support/index.ts';
import { keyPair } from './objects.ts';
import { uninstall } from './removal.ts';

const KIND = 'QuantumKEMKeyPair';

test('uninstalling keeps every resource and key and blocks no deletion, and a new install carries on', async () => {
  const [namespace, doomedNamespace] = [await freshNamespace(), await freshNamespace()];
  // With this policy the Secret would go if the resource did.
  await api.create(keyPair(namespace, 'kept', { algorithm: 'ML-KEM-768', deletionPolicy: 'Delete' }));
  await api.create(keyPair(namespace, 'deleted'));
  await api.create(keyPair(doomedNamespace, 'inside'));
  await waitFor(
    'the owner reference',
    async () => (await api.get('Secret', namespace, 'kept')).metadata.ownerReferences,
  );
  const state = async () => {
    const { metadata, spec, status } = await api.get(KIND, namespace, 'kept');
    return { uid: metadata.uid, spec, status, data: await secretData(namespace, 'kept') };
  };
  const before = await state();

  await uninstall();
  expect(await api.find('MutatingWebhookConfiguration', '', RELEASE)).toBeUndefined();
  expect(await api.find('ValidatingWebhookConfiguration', '', RELEASE)).toBeUndefined();
  await kubectl(['delete', `--namespace=${namespace}`, 'qkkp', 'deleted', '--cascade=foreground', '--timeout=120s']);
  await kubectl(['delete', 'namespace', doomedNamespace, '--timeout=120s']);
  expect(await state()).toEqual(before);

  await restoreRelease();
  const spec = { publicKeyRef: { name: 'kept' } };
  const sent = await api.create({ kind: 'QuantumEncapsulateSecret', metadata: { namespace, name: 'sent' }, spec });
  expect(sent.status.status).toBe('Success');
  expect(await state()).toEqual(before);
});
