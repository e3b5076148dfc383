// The built sidecar outside a container, with what the kubelet and the API server would give it.
import { once } from 'node:events';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { toText } from '../../../shared/bytes.ts';
import {
  ACCOUNT_FOLDER,
  ENV,
  KEYS_FOLDER,
  POD_REQUEST_TOKEN,
  SECRETS_FOLDER,
  SOCKET_NAME,
} from '../../../shared/pod/layout.ts';
import { planTextOf } from '../../../webhook/pods/pod.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import { afterwards } from '../../cluster/support/cleanup.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { runningPod } from '../../support/pod-requests.ts';
import { pod } from '../../support/pods.ts';
import { appKeys, workloadCA } from './population.ts';
import { entrypointOf, scratchFolder, startNode } from './processes.ts';

export const ENCAPSULATE = { encapsulate: 'ledger-0' };
export const DECAPSULATE = { decapsulate: 'ledger-0', ciphertext: 'ledger-0-sender' };
export const CERTIFICATE = { certificate: 'web-0' };
export const SIGN = { sign: 'signer-0' };
export const IDENTITY = { identity: 'workloads' };

export async function clusterForSidecars() {
  const cluster = new MemoryCluster();
  // TLS goes by the real clock.
  cluster.now = new Date();
  for (const object of [...appKeys('default', 0), workloadCA('default')]) await cluster.apply(object);
  return cluster;
}

function writeFolder(folder, entries) {
  mkdirSync(folder, { recursive: true });
  for (const [entry, bytes] of Object.entries(entries)) writeFileSync(join(folder, entry), bytes);
}

function project(folder, entries) {
  writeFolder(join(folder, '..first'), entries);
  symlinkSync('..first', join(folder, '..data'));
}

/** Answers one Pod's requests from a memory cluster. Gives the variables by which the sidecar finds it. */
async function servePodRequests(cluster, root) {
  const { user, token } = runningPod(cluster);
  const { ca, certificate, key } = await selfSignedIssuer('localhost', () => new Date()).issue();
  writeFolder(join(root, ACCOUNT_FOLDER), { token, [POD_REQUEST_TOKEN]: token, 'ca.crt': ca });
  const server = createServer({ cert: toText(certificate), key: toText(key) }, async (request, response) => {
    response.end(JSON.stringify((await cluster.send(await json(request), user, { dryRun: true })).object));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterwards(() => server.close().closeAllConnections());
  return { KUBERNETES_SERVICE_HOST: 'localhost', KUBERNETES_SERVICE_PORT: String(server.address().port) };
}

/** Admits a Pod and lays out its volumes on a tmpfs. `start` runs the built sidecar there. */
export async function prepareSidecar(annotations, given) {
  const cluster = given ?? (await clusterForSidecars());
  const { spec } = (await cluster.send(pod(annotations), undefined, { dryRun: true })).object;
  const root = scratchFolder('/dev/shm');
  for (const { secret } of spec.volumes.filter(({ secret }) => secret)) {
    project(join(root, SECRETS_FOLDER, secret.secretName), cluster.entries(secret.secretName));
  }
  const api = await servePodRequests(cluster, root);
  const env = { [ENV.plan]: planTextOf(spec), QUBESSEC_ROOT: root, NODE_ENV: 'production', ...api };
  const keys = join(root, KEYS_FOLDER);
  return {
    cluster,
    keys,
    socket: join(keys, SOCKET_NAME),
    start: () => startNode(entrypointOf('sidecar'), env, 'The keys are ready'),
    emptyVolume: () => rmSync(keys, { recursive: true }),
  };
}
