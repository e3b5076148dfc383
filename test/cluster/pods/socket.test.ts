import { expect, it } from 'vitest';
import { NODE_IMAGE, api, freshNamespace, podLogs, waitForPod } from '../support/index.ts';
import { annotatedPod, applyExample, create, hasEnded, sidecarStatus } from './manifests.ts';

it('lets an app under another UID sign, decrypt and issue tokens through its read-only mount', async () => {
  const namespace = await freshNamespace();
  await applyExample(namespace, 'socket.yaml');
  await waitForPod(namespace, 'socket', hasEnded);
  expect((await podLogs(namespace, 'socket')).split('\n')).toEqual([
    'valid: true',
    'decrypted: ship 12 crates',
    `token of: system:serviceaccount:${namespace}:default`,
    '',
  ]);
});

const BURST = `
  const body = JSON.stringify({ plaintext: Buffer.alloc(1 << 20).toString('base64') });
  const target = { socketPath: process.env.QUBESSEC_DIR + '/api.sock', path: '/v1/keys/inbox/encrypt', method: 'POST' };
  for (let count = 0; count < 64; count++) {
    require('node:http').request(target, (response) => console.log(response.resume().statusCode)).end(body);
  }`;

it('answers a burst of the largest messages within its default memory limit', async () => {
  const namespace = await freshNamespace();
  await create(namespace, 'QuantumKEMKeyPair', 'inbox');
  const options = {
    container: { image: NODE_IMAGE, command: ['node', '-e', BURST] },
    spec: { restartPolicy: 'Never' },
  };
  await api.create(annotatedPod(namespace, 'burst', { encapsulate: 'inbox' }, options));
  const pod = await waitForPod(namespace, 'burst', hasEnded);
  expect(await podLogs(namespace, 'burst')).toBe('200\n'.repeat(64));
  expect(sidecarStatus(pod).restartCount).toBe(0);
});
