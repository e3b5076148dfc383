import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KEYS_FOLDER, SECRETS_FOLDER, SOCKET_NAME, ENV } from '../../../shared/pod/layout.ts';
import { planTextOf } from '../../../webhook/pods/pod.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';
import { appKeys } from './population.ts';
import { entrypointOf, scratchFolder, startNode } from './processes.ts';

export const ENCAPSULATE = { encapsulate: 'ledger-0' };
export const DECAPSULATE = { decapsulate: 'ledger-0', ciphertext: 'ledger-0-sender' };
export const CERTIFICATE = { certificate: 'web-0' };
export const SIGN = { sign: 'signer-0' };

function project(folder, entries) {
  mkdirSync(join(folder, '..first'), { recursive: true });
  for (const [entry, bytes] of Object.entries(entries)) writeFileSync(join(folder, '..first', entry), bytes);
  symlinkSync('..first', join(folder, '..data'));
}

/** Admits a Pod and lays out its volumes on a tmpfs, as the kubelet would. `start` runs the built sidecar there. */
export async function prepareSidecar(annotations) {
  const cluster = new MemoryCluster();
  for (const object of appKeys('default', 0)) await cluster.apply(object);
  const { spec } = (await cluster.send(pod(annotations))).object;
  const root = scratchFolder('/dev/shm');
  for (const { secret } of spec.volumes.filter(({ secret }) => secret)) {
    project(join(root, SECRETS_FOLDER, secret.secretName), cluster.entries(secret.secretName));
  }
  const env = { [ENV.plan]: planTextOf(spec), QUBESSEC_ROOT: root, NODE_ENV: 'production' };
  return {
    cluster,
    socket: join(root, KEYS_FOLDER, SOCKET_NAME),
    start: () => startNode(entrypointOf('sidecar'), env, 'The keys are ready'),
    emptyVolume: () => rmSync(join(root, KEYS_FOLDER), { recursive: true }),
  };
}
