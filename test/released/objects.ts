// What a user of the first release has: every kind, and Pods with every annotation.
// The names are written out, because a constant of the product would follow a rename.

export function resource(kind, name, spec = {}) {
  return { apiVersion: 'qubessec.io/v1', kind, metadata: { name }, spec };
}

export function messageSecret(name) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData: { message: 'ship 12 crates' } };
}

const ref = (name) => ({ name });
const DERIVATION = { algorithm: 'HKDF-SHA384', keyLength: 48, salt: 'c0ffee', info: '6c6f67' };
const DERIVATION_ANNOTATIONS = { kdf: 'HKDF-SHA384', 'key-length': '48', salt: 'c0ffee', info: '6c6f67' };

export const POLICY = resource('QuantumPolicy', 'released', {
  minSecurityLevel: 3,
  namespaceSelector: { matchLabels: { released: 'true' } },
});

/** Each comes after what it refers to. They need `messageSecret('notes')`. */
export const READY = [
  resource('QuantumKEMKeyPair', 'ledger', { algorithm: 'ML-KEM-768' }),
  resource('QuantumKEMKeyPair', 'orders', { useCase: 'config-secrets', outputSecretName: 'orders-keys' }),
  resource('QuantumEncapsulateSecret', 'sender', { publicKeyRef: ref('ledger') }),
  resource('QuantumDecapsulateSecret', 'receiver', { privateKeyRef: ref('ledger'), ciphertextRef: ref('sender') }),
  resource('QuantumDerivedKey', 'session', { sharedSecretRef: ref('receiver'), ...DERIVATION }),
  resource('QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-65' }),
  resource('QuantumSignMessage', 'signed', { privateKeyRef: ref('signer'), messageRef: ref('notes') }),
  resource('QuantumVerifySignature', 'verdict', {
    publicKeyRef: ref('signer'),
    messageRef: ref('notes'),
    signatureRef: ref('signed'),
  }),
  resource('QuantumCertificate', 'root', { certType: 'ca', commonName: 'Test root', durationDays: 3650 }),
  resource('QuantumCertificate', 'web', { parentCARef: ref('root'), subjectAltNames: ['web.example', '10.0.0.1'] }),
  resource('QuantumRandomNumber', 'seed', { deletionPolicy: 'Delete', secretTemplate: { labels: { team: 'a' } } }),
];

/** These wait for `AWAITED`, and the last for `messageSecret('late-notes')`. */
export const PENDING = [
  resource('QuantumEncapsulateSecret', 'early-sender', { publicKeyRef: ref('late-pair') }),
  resource('QuantumDerivedKey', 'early-session', { sharedSecretRef: ref('early-sender') }),
  resource('QuantumCertificate', 'early-leaf', { parentCARef: ref('late-root'), commonName: 'leaf.example' }),
  resource('QuantumSignMessage', 'early-signed', { privateKeyRef: ref('signer'), messageRef: ref('late-notes') }),
];

export const AWAITED = [
  resource('QuantumKEMKeyPair', 'late-pair'),
  resource('QuantumCertificate', 'late-root', { certType: 'ca' }),
];

/** The annotations of three Pods, without their prefix. The Pods have one container, `app`. */
export const POD_ANNOTATIONS = {
  server: {
    decapsulate: 'orders',
    peers: 'true',
    'max-peers': '10',
    sign: 'signer',
    'certificate.tls': 'web',
    'reload-url.tls': 'http://localhost:8080/reload',
    ...DERIVATION_ANNOTATIONS,
  },
  client: { encapsulate: 'orders', publish: 'true', verify: 'signer', ...DERIVATION_ANNOTATIONS },
  job: {
    decapsulate: 'ledger',
    ciphertext: 'sender',
    ...DERIVATION_ANNOTATIONS,
    encoding: 'hex',
    'file-mode': '0444',
    'mount-path': '/keys',
    containers: 'app',
    mode: 'init',
    'cpu-request': '20m',
    'cpu-limit': '1',
    'memory-request': '48Mi',
    'memory-limit': '256Mi',
  },
};
