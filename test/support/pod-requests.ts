// QuantumPodRequests against a memory cluster, sent by hand or by a sidecar.
import { randomUUID } from 'node:crypto';
import { POD_REQUEST_AUDIENCE } from '../../shared/api/pod-request.ts';
import { requireAlgorithm } from '../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { writePublicKey } from '../../shared/formats/pem.ts';
import { ApiStatusError } from '../../sidecar/api-client.ts';
import { resource } from './memory-cluster.ts';
import { podUser } from './pods.ts';

export function identityCA(identity = {}, spec = {}, metadata = {}) {
  const fields = { certType: 'ca', algorithm: 'ML-DSA-44', identity: { trustDomain: 'example.org', ...identity } };
  return resource('QuantumCertificate', 'workloads', { ...fields, ...spec }, { namespace: 'keys', ...metadata });
}

export function tokenFor(cluster, user, audience = POD_REQUEST_AUDIENCE) {
  const token = `token-${randomUUID()}`;
  cluster.tokens.set(token, { user, audience });
  return token;
}

/** A Pod's user, and the token that its requests carry. */
export function runningPod(
  cluster,
  { namespace = 'default', account = 'default', name = 'app', uid = randomUUID() } = {},
) {
  const user = { ...podUser({ name, uid }), username: `system:serviceaccount:${namespace}:${account}` };
  return { namespace, user, token: tokenFor(cluster, user) };
}

export async function newKey(algorithm, type) {
  const key = await generateKeyPair(requireAlgorithm(algorithm, type));
  return { key, publicKey: String(writePublicKey(key.publicKey)) };
}

export function podRequest({ namespace, token }, spec) {
  return resource('QuantumPodRequest', 'request', { version: 1, token, ...spec }, { namespace });
}

/** Gives `{ object, audit }`, or throws the refusal. */
export function ask(cluster, pod, spec) {
  return cluster.send(podRequest(pod, spec), pod.user, { dryRun: true });
}

/** The API server as a sidecar sees it. `requests` has what it was sent, and while `failure` is set it throws that. */
export function podRequestApi(cluster, account) {
  const server = { requests: [], failure: undefined };
  server.connect = (identity, namespace) => {
    const { user, token } = runningPod(cluster, { ...identity, namespace, account });
    return {
      podRequestToken: () => token,
      async call(_method, path, object) {
        server.requests.push(object);
        if (server.failure) throw server.failure;
        const sent = cluster.send(object, user, { dryRun: path.endsWith('?dryRun=All') });
        return sent.then(
          (answer) => answer.object,
          (error) => Promise.reject(new ApiStatusError(400, error.message)),
        );
      },
    };
  };
  return server;
}
