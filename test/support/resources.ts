// Short ways to write the resources that most tests need.
import { resource } from './memory-cluster.ts';

const ref = (target) => (typeof target === 'string' ? { name: target } : target);

export const keyPair = (name, spec = {}, metadata = {}) =>
  resource('QuantumKEMKeyPair', name, { algorithm: 'ML-KEM-768', ...spec }, metadata);

export const encapsulation = (name, key, spec = {}, metadata = {}) =>
  resource('QuantumEncapsulateSecret', name, { publicKeyRef: ref(key), ...spec }, metadata);

export const decapsulation = (name, key, spec = {}, metadata = {}) =>
  resource('QuantumDecapsulateSecret', name, { privateKeyRef: ref(key), ...spec }, metadata);

export const derivedKey = (name, shared, spec = {}, metadata = {}) =>
  resource('QuantumDerivedKey', name, { sharedSecretRef: ref(shared), ...spec }, metadata);

export const signingKey = (name, spec = {}, metadata = {}) =>
  resource('QuantumSignatureKeyPair', name, { algorithm: 'ML-DSA-44', ...spec }, metadata);

export const signing = (name, key, message, spec = {}, metadata = {}) =>
  resource('QuantumSignMessage', name, { privateKeyRef: ref(key), messageRef: ref(message), ...spec }, metadata);

export const verification = (name, key, message, signature, spec = {}, metadata = {}) =>
  resource(
    'QuantumVerifySignature',
    name,
    { publicKeyRef: ref(key), messageRef: ref(message), signatureRef: ref(signature), ...spec },
    metadata,
  );

export const certificate = (name, spec = {}, metadata = {}) =>
  resource('QuantumCertificate', name, { algorithm: 'ML-DSA-44', ...spec }, metadata);

/** A key pair `ledger`, both sides of an exchange, and a key `session` derived from it, in the order of need. */
export const exchange = (metadata = {}) => [
  keyPair('ledger', {}, metadata),
  encapsulation('sender', 'ledger', {}, metadata),
  decapsulation('receiver', 'ledger', { ciphertextRef: { name: 'sender' } }, metadata),
  derivedKey('session', 'receiver', {}, metadata),
];

/** An object as a backup tool keeps it. */
export function backedUp({ apiVersion, kind, metadata: { name, namespace, labels, annotations }, spec, type, data }) {
  return { apiVersion, kind, metadata: { name, namespace, labels, annotations }, spec, type, data };
}

/** The message of the refusal that a request must end in. */
export async function refusalOf(request) {
  const outcome = await request.then(
    () => undefined,
    (error) => error.message,
  );
  if (outcome === undefined) throw new Error('The request was admitted.');
  return outcome;
}

export const ledgerOf = (secret) => JSON.parse(secret.metadata.annotations['qubessec.io/ledger']);
