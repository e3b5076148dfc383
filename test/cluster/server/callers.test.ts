import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { reviewOf } from '../../webhook/server/reviews.ts';
import { callService, publishedIdentity } from '../support/identity.ts';
import {
  afterwards,
  api,
  createForTest,
  freshNamespace,
  needsKubernetes,
  needsLocalNode,
  waitFor,
  webhookPods,
} from '../support/index.ts';

/** The `key_share` extension of a ServerHello: its type, its length, and the group X25519MLKEM768. */
const HYBRID_KEY_SHARE = '0033' + '0464' + '11ec';

describe('a caller of our Service who claims to be an administrator', () => {
  it('gets nothing made, and learns nothing of what exists, without the secret path', async (context) => {
    needsLocalNode(context);
    const namespace = await freshNamespace();
    await api.create({
      kind: 'QuantumKEMKeyPair',
      metadata: { namespace, name: 'real' },
      spec: { algorithm: 'ML-KEM-768' },
    });
    const claimTo = (keyPair) =>
      reviewOf(
        {
          apiVersion: 'qubessec.io/v1',
          kind: 'QuantumEncapsulateSecret',
          metadata: { namespace, name: 'wanted' },
          spec: { publicKeyRef: { name: keyPair } },
        },
        { namespace, userInfo: { username: 'admin', groups: ['system:masters'] } },
      );

    for (const path of ['/mutate', '/mutate/', `/mutate/${'0'.repeat(40)}`]) {
      expect((await callService(path, claimTo('real'))).status).toBe(404);
    }
    const { body } = await callService('/validate', claimTo('real'));
    expect(body.response.allowed).toBe(false);
    expect((await callService('/validate', claimTo('absent'))).body).toEqual(body);
    expect(await api.find('Secret', namespace, 'wanted')).toBeUndefined();

    // The same review does work under the secret path, so the path is what stopped it.
    await callService((await publishedIdentity()).path, claimTo('real'));
    expect(await api.find('Secret', namespace, 'wanted')).toBeDefined();
  });
});

describe('the handshake with the API server', () => {
  it('uses X25519MLKEM768', async (context) => {
    await needsKubernetes(context, 33, 'a post-quantum key exchange');
    needsLocalNode(context);
    const namespace = await freshNamespace();
    const [{ status }] = await webhookPods();

    // Node tells a server nothing of the group, so the API server is sent to a replica through a relay that looks.
    let answer = Buffer.alloc(0);
    const relay = createServer((fromApiServer) => {
      const toReplica = connect(8443, status.podIP).on('data', (bytes) => (answer = Buffer.concat([answer, bytes])));
      for (const socket of [fromApiServer, toReplica]) socket.on('error', () => {});
      fromApiServer.pipe(toReplica).pipe(fromApiServer);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    afterwards(() => relay.close());
    const webhook = {
      name: 'relay.qubessec.test',
      clientConfig: { url: `https://127.0.0.1:${relay.address().port}/validate` },
      rules: [{ apiGroups: [''], apiVersions: ['v1'], resources: ['configmaps'], operations: ['CREATE'] }],
      namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } },
      failurePolicy: 'Ignore',
      sideEffects: 'None',
      admissionReviewVersions: ['v1'],
    };
    await createForTest({ kind: 'ValidatingWebhookConfiguration', metadata: { name: namespace }, webhooks: [webhook] });

    await waitFor('the API server to call', async () => {
      await api.create({ kind: 'ConfigMap', metadata: { namespace, generateName: 'probe-' } });
      return answer.length > 0;
    });
    const serverHello = answer.subarray(5, 5 + answer.readUInt16BE(3));
    expect(serverHello.toString('hex')).toContain(HYBRID_KEY_SHARE);
  });
});
