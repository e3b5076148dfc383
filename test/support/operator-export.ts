// An export in the QubeSec operator's formats, made without the product's code.
import { hkdfSync, randomBytes, randomUUID } from 'node:crypto';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';
import { ml_kem768 } from '@noble/post-quantum/ml-kem.js';

const base64 = (bytes) => Buffer.from(bytes).toString('base64');

function keyEntries(label, { publicKey, secretKey }) {
  const pem = (type, raw) =>
    `-----BEGIN ${label} ${type} KEY-----\n${base64(raw)}\n-----END ${label} ${type} KEY-----\n`;
  return { 'public-key': pem('PUBLIC', publicKey), 'private-key': pem('SECRET', secretKey) };
}

function secret(name, entries, owner) {
  const data = Object.fromEntries(Object.entries(entries).map(([entry, bytes]) => [entry, base64(bytes)]));
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, ...(owner && { ownerReferences: [owner] }) },
    type: 'Opaque',
    data,
  };
}

/** One of the operator's resources, and the Secret that it owns. */
export function operatorResource(kind, name, spec, secretName, entries) {
  const [apiVersion, uid] = ['qubesec.io/v1', randomUUID()];
  const resource = { apiVersion, kind, metadata: { name, uid }, spec, status: { status: 'Success' } };
  return secretName
    ? [resource, secret(secretName, entries, { apiVersion, kind, name, uid, controller: true })]
    : [resource];
}

/** Every kind but the certificate. The derived key is in Secret `session-derived-key`, and `notes` is a valid signature. */
export function operatorExport({ kemLabel = 'ML-KEM-768' } = {}) {
  const [kem, signer] = [ml_kem768.keygen(), ml_dsa44.keygen()];
  const { cipherText, sharedSecret } = ml_kem768.encapsulate(kem.publicKey);
  const key = hkdfSync('sha256', sharedSecret, Buffer.from('0017', 'hex'), '', 32);
  const message = Buffer.from('version 2');
  const ref = (name) => ({ name });
  const shared = { 'shared-secret': sharedSecret };
  const decapsulation = { privateKeyRef: ref('ledger'), ciphertextRef: ref('orders'), ciphertext: '' };
  const derivation = { sharedSecretRef: ref('orders'), keyType: 'AES-256', salt: '0017' };
  const signing = { messageRef: ref('text'), algorithm: 'ML-DSA-44' };
  // prettier-ignore
  return [
    operatorResource('QuantumVerifySignature', 'notes', { ...signing, publicKeyRef: ref('release'), signatureRef: ref('notes-signature') }),
    operatorResource('QuantumSignMessage', 'notes', { ...signing, privateKeyRef: ref('release') },
      'notes-signature', { signature: ml_dsa44.sign(message, signer.secretKey) }),
    operatorResource('QuantumSignatureKeyPair', 'release', { algorithm: 'ML-DSA-44' }, 'release', keyEntries('ML-DSA-44', signer)),
    operatorResource('QuantumDerivedKey', 'session', derivation, 'session-derived-key', { 'derived-key': key }),
    operatorResource('QuantumDecapsulateSecret', 'orders', { ...decapsulation, secretName: 'received' }, 'received', shared),
    operatorResource('QuantumEncapsulateSecret', 'orders', { publicKeyRef: ref('ledger') },
      'orders-shared-secret', { ...shared, ciphertext: cipherText }),
    operatorResource('QuantumKEMKeyPair', 'ledger', { algorithm: kemLabel, secretName: 'ledger-keys' }, 'ledger-keys', keyEntries(kemLabel, kem)),
    operatorResource('QuantumRandomNumber', 'pepper', {}, 'pepper', { quantumrandomnumber: randomBytes(48) }),
    secret('text', { message }),
    secret('unrelated', { password: 'hunter2' }),
  ].flat();
}
