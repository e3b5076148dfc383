import { readPlan } from '../../shared/pod/plan.ts';
import { planTextOf } from '../../webhook/pods/pod.ts';
import { MemoryCluster, resource } from './memory-cluster.ts';

export function prefixed(annotations) {
  return Object.fromEntries(Object.entries(annotations).map(([name, value]) => [`qubessec.io/${name}`, value]));
}

/** `annotations` are given without our prefix. */
export function pod(annotations, spec = {}, metadata = {}) {
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name: 'app', namespace: 'default', annotations: prefixed(annotations), ...metadata },
    spec: { containers: [{ name: 'app', image: 'app' }], ...spec },
  };
}

export const planOf = ({ spec }) => readPlan(planTextOf(spec));

/** A cluster with a key of each sort, and an exchange whose key is in the Secret `session`. */
export async function clusterWithKeys() {
  const cluster = new MemoryCluster();
  for (const object of [
    resource('QuantumKEMKeyPair', 'ledger', { algorithm: 'ML-KEM-768' }),
    resource('QuantumEncapsulateSecret', 'sender', { publicKeyRef: { name: 'ledger' } }),
    resource('QuantumDerivedKey', 'session', { sharedSecretRef: { name: 'sender' } }),
    resource('QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-44' }),
    resource('QuantumCertificate', 'web', { algorithm: 'ML-DSA-44', commonName: 'web.example.com' }),
  ]) {
    await cluster.apply(object);
  }
  return cluster;
}

/** Raises a resource's revision, with any other changes to its spec. */
export function rotate(cluster, kind, name, changes = {}) {
  const stored = cluster.get(kind, name);
  return cluster.apply({ ...stored, spec: { ...stored.spec, ...changes, revision: (stored.spec.revision ?? 1) + 1 } });
}

/** Grants the default service account of a namespace what `publish` and `peers` need in `where`. */
export function grantApi(cluster, namespace = 'default', where = namespace) {
  const account = `system:serviceaccount:${namespace}:default`;
  for (const verb of ['create', 'get', 'update', 'list', 'watch']) {
    cluster.grant(account, verb, 'QuantumEncapsulateSecret', where);
  }
  cluster.grant(account, 'get', 'QuantumKEMKeyPair', where);
}

/** The user that a Pod's own token stands for. */
export function podUser({ name, uid }, namespace = 'default') {
  const extra = { 'authentication.kubernetes.io/pod-name': [name], 'authentication.kubernetes.io/pod-uid': [uid] };
  return { username: `system:serviceaccount:${namespace}:default`, extra };
}
