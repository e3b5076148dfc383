// What the benchmarks put in a cluster.
import { randomBytes } from 'node:crypto';
import { resource } from '../../support/memory-cluster.ts';
import { identityCA } from '../../support/pod-requests.ts';
import { sealingKey } from '../../support/sealed-secrets.ts';

export const USER = { username: 'bench', groups: ['developers', 'system:authenticated'] };

/** Several rules, all of which everything here passes. Each policy's selector matches namespaces with this label. */
export const COVERED = { 'qubessec-bench': 'true' };
export function policy(name, matchLabels = COVERED) {
  const rules = { compliance: 'fips', minSecurityLevel: 3, minKeyLength: 32, maxCertificateDays: 400 };
  const spec = { namespaceSelector: { matchLabels }, ...rules };
  return { apiVersion: 'qubessec.io/v1', kind: 'QuantumPolicy', metadata: { name }, spec };
}

/** Four resources, from a key pair called `name` to a derived key. */
export function keyExchange(namespace, name, algorithm = 'ML-KEM-1024') {
  const [sender, receiver] = [{ name: `${name}-sender` }, { name: `${name}-receiver` }];
  return [
    ['QuantumKEMKeyPair', name, { algorithm }],
    ['QuantumEncapsulateSecret', sender.name, { publicKeyRef: { name } }],
    ['QuantumDecapsulateSecret', receiver.name, { privateKeyRef: { name }, ciphertextRef: sender }],
    ['QuantumDerivedKey', `${name}-session`, { sharedSecretRef: receiver }],
  ].map((parts) => resource(...parts, { namespace }));
}

/** Ten resources: the exchanges `ledger-N` and `inbox-N`, the key pair `signer-N` and the certificate `web-N`. */
export function appKeys(namespace, number) {
  const certificate = { algorithm: 'ML-DSA-65', commonName: `web-${number}.example.com` };
  return [
    ...keyExchange(namespace, `ledger-${number}`),
    ...keyExchange(namespace, `inbox-${number}`, 'ML-KEM-768'),
    resource('QuantumSignatureKeyPair', `signer-${number}`, { algorithm: 'ML-DSA-65' }, { namespace }),
    resource('QuantumCertificate', `web-${number}`, certificate, { namespace }),
  ];
}

export const workloadCA = (namespace) => identityCA({}, { algorithm: 'ML-DSA-65' }, { namespace });
export const sealingKeyIn = (namespace) => sealingKey('sealing', { algorithm: 'ML-KEM-1024' }, { namespace });

export const USUAL_VALUES = 5;

/** What a sealed secret holds: passwords of 32 characters. */
export function passwords(count = USUAL_VALUES) {
  const entries = Array.from({ length: count }, (_, number) => [`password-${number}`, randomBytes(16).toString('hex')]);
  return Object.fromEntries(entries);
}
