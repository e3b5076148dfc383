import { expect, it } from 'vitest';
import { freshNamespace, podLogs, waitForPod } from '../support/index.ts';
import { applyExample } from './manifests.ts';

it('lets an app under another UID sign, decrypt and issue tokens through its read-only mount', async () => {
  const namespace = await freshNamespace();
  await applyExample(namespace, 'socket.yaml');
  await waitForPod(namespace, 'socket', ({ status }) => ['Succeeded', 'Failed'].includes(status.phase));
  expect((await podLogs(namespace, 'socket')).split('\n')).toEqual([
    'valid: true',
    'decrypted: ship 12 crates',
    `token of: system:serviceaccount:${namespace}:default`,
    '',
  ]);
});
