// A default import, because Node 20 lacks some of these names and would refuse to link them.
import crypto, { type KeyObject, type KeyType } from 'node:crypto';
import { asBuffer, wipe } from '../../bytes.ts';
import type { KeyAlgorithm, SignatureAlgorithm } from '../algorithms.ts';
import { toPkcs8 } from '../der-prefixes.ts';
import type { Backend, SignatureScheme } from './scheme.ts';

function typeOf(algorithm: KeyAlgorithm): KeyType {
  return algorithm.name.toLowerCase() as KeyType;
}

function importPublic(asymmetricKeyType: KeyType, raw: Uint8Array): KeyObject {
  return crypto.createPublicKey({ key: asBuffer(raw), format: 'raw-public', asymmetricKeyType });
}

function importPrivate(algorithm: KeyAlgorithm, raw: Uint8Array): KeyObject {
  if (raw.length !== algorithm.expandedKeyLength) {
    const format = algorithm.family === 'SLH-DSA' ? 'raw-private' : 'raw-seed';
    return crypto.createPrivateKey({ key: asBuffer(raw), format, asymmetricKeyType: typeOf(algorithm) });
  }
  // Node takes an expanded key only as PKCS#8. OpenSSL then checks that its parts agree.
  const der = toPkcs8(algorithm, raw);
  try {
    return crypto.createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  } finally {
    wipe(der);
  }
}

function publicKeyOf(key: KeyObject): Uint8Array {
  return crypto.createPublicKey(key).export({ format: 'raw-public' });
}

function signatureScheme(algorithm: SignatureAlgorithm, generate: () => Uint8Array): SignatureScheme {
  return {
    generate,
    loadPublic(raw) {
      const key = importPublic(typeOf(algorithm), raw);
      return {
        keyObject: key,
        verify: (message, signature, context) => crypto.verify(null, message, { key, context }, signature),
      };
    },
    loadPrivate(raw) {
      const key = importPrivate(algorithm, raw);
      return {
        keyObject: key,
        publicKey: publicKeyOf(key),
        sign: (message, context) => crypto.sign(null, message, { key, context }),
      };
    },
  };
}

export const opensslBackend: Backend = {
  name: 'openssl',
  mlKem: (algorithm) => ({
    generate: () => crypto.randomBytes(algorithm.privateKeyLength),
    loadPublic(raw) {
      const key = importPublic(typeOf(algorithm), raw);
      return {
        encapsulate() {
          const { ciphertext, sharedKey } = crypto.encapsulate(key);
          return { ciphertext, sharedSecret: sharedKey };
        },
      };
    },
    loadPrivate(raw) {
      const key = importPrivate(algorithm, raw);
      return { publicKey: publicKeyOf(key), decapsulate: (ciphertext) => crypto.decapsulate(key, ciphertext) };
    },
  }),
  mlDsa: (algorithm) => signatureScheme(algorithm, () => crypto.randomBytes(algorithm.privateKeyLength)),
  slhDsa: (algorithm) =>
    signatureScheme(algorithm, () => {
      // Node's types have one overload for each family; any member of the family selects it.
      const { privateKey } = crypto.generateKeyPairSync(typeOf(algorithm) as 'slh-dsa-sha2-128s');
      return privateKey.export({ format: 'raw-private' });
    }),
};

/** Tries what we need, since the version of Node says nothing of the OpenSSL that it was linked with. */
export function hasPostQuantumOpenssl(): boolean {
  try {
    importPublic('slh-dsa-sha2-128s', new Uint8Array(32));
    return true;
  } catch {
    return false;
  }
}
