/* The resources and the users of every scenario. */
import { API_VERSION } from '../../../shared/api/group.ts';

const HOME = 'shop';
const ALGORITHMS = ['ML-KEM-512', 'ML-KEM-768'];
const homeRef = (name) => ({ namespace: HOME, name });
const decapsulation = () => ({ privateKeyRef: homeRef('pair'), ciphertextRef: homeRef('shared') });

/** `inputs` gives the spec of variant 0 or 1. It refers to those in `needs`, and reads the Secret of `opens`. */
export const RESOURCES = {
  pair: { kind: 'QuantumKEMKeyPair', inputs: (variant) => ({ algorithm: ALGORITHMS[variant] }) },
  rival: {
    kind: 'QuantumKEMKeyPair',
    inputs: (variant) => ({ algorithm: ALGORITHMS[variant], outputSecretName: 'pair' }),
  },
  shared: { kind: 'QuantumEncapsulateSecret', needs: ['pair'], inputs: () => ({ publicKeyRef: homeRef('pair') }) },
  opened: { kind: 'QuantumDecapsulateSecret', needs: ['pair', 'shared'], opens: 'pair', inputs: decapsulation },
  abroad: {
    kind: 'QuantumDecapsulateSecret',
    namespace: 'tenant',
    needs: ['pair', 'shared'],
    opens: 'pair',
    inputs: decapsulation,
  },
  cert: { kind: 'QuantumCertificate', inputs: (variant) => ({ algorithm: 'ML-DSA-44', durationDays: 30 + variant }) },
  derived: {
    kind: 'QuantumDerivedKey',
    needs: ['shared'],
    opens: 'shared',
    inputs: (variant) => ({ sharedSecretRef: homeRef('shared'), info: `0${variant}` }),
  },
};

export function objectName(name) {
  const { kind, namespace = HOME } = RESOURCES[name];
  return { kind, namespace, name };
}

export function secretName(name) {
  return { ...objectName(name), kind: 'Secret', name: RESOURCES[name].inputs(0).outputSecretName ?? name };
}

export function manifest(name, spec) {
  const { kind, namespace } = objectName(name);
  return { apiVersion: API_VERSION, kind, metadata: { namespace, name }, spec };
}

/** It forbids variant 0 of the key pairs. */
export const POLICY = {
  apiVersion: API_VERSION,
  kind: 'QuantumPolicy',
  metadata: { name: 'strict' },
  spec: { allowedAlgorithms: [ALGORITHMS[1], 'ML-DSA-44', 'HKDF-SHA256'] },
};

export const WEBHOOK = 'system:serviceaccount:qubessec-system:qubessec';
export const TENANT = 'system:serviceaccount:tenant:default';

/** Everyone may read and write the resources. They differ in the Secrets that they may read. */
export function mayRead(username, secret, { trustsTenant }) {
  if (username === 'owner' || username === WEBHOOK) return true;
  if (username === TENANT) return trustsTenant;
  return username === 'peer' && secret.name !== 'pair';
}

export const mayUpdateSecrets = (username) => username === 'owner' || username === WEBHOOK;

export const USERS = ['owner', 'peer', 'stranger'];
