// The hpke library runs the protocol. We plug in our own KEMs, KDFs and ciphers, because its own need WebCrypto features
// that Node 20 lacks, take private keys only as seeds, and would bypass the self-tests.
import { createHmac, createSecretKey } from 'node:crypto';
import { expand } from '@noble/hashes/hkdf.js';
import { sha256, sha384 } from '@noble/hashes/sha2.js';
import { CipherSuite, type AEAD, type KDF, type KEM, type Key as HpkeKey } from 'hpke';
import { isPrivateKey, publicKeyOf, type Key } from './key.ts';
import { requireTestedHkdf } from './selftest/hashes.ts';
import { AEAD_KEY_LENGTH, NONCE_LENGTH, TAG_LENGTH, testedAead, type AeadName } from './aead.ts';
import { requireAlgorithm, type KemAlgorithm } from './algorithms.ts';
import { decapsulate, encapsulate } from './kem.ts';

/** One of our keys, in the shape that the library checks for. */
export interface SuiteKey extends HpkeKey {
  readonly key: Key;
}

export function suiteKey(key: Key): SuiteKey {
  return { key, algorithm: key.algorithm, extractable: false, type: isPrivateKey(key) ? 'private' : 'public' };
}

const SHARED_SECRET_LENGTH = 32;
const AEAD_IDS: Record<AeadName, number> = { 'AES-256-GCM': 2, 'ChaCha20-Poly1305': 3 };

function unsupported(): Promise<never> {
  return Promise.reject(new Error('Single-shot HPKE with a loaded key does not use this.'));
}

function kem(algorithm: KemAlgorithm): KEM<SuiteKey> {
  return {
    type: 'KEM',
    id: algorithm.hpkeId,
    name: algorithm.name,
    Nsecret: SHARED_SECRET_LENGTH,
    Nenc: algorithm.ciphertextLength,
    Npk: algorithm.publicKeyLength,
    Nsk: algorithm.privateKeyLength,
    async Encap({ key }) {
      const { ciphertext, sharedSecret } = await encapsulate(publicKeyOf(key));
      return { enc: ciphertext, shared_secret: sharedSecret };
    },
    Decap: (enc, { key }) => (isPrivateKey(key) ? decapsulate(key, enc) : unsupported()),
    DeriveKeyPair: unsupported,
    GenerateKeyPair: unsupported,
    SerializePublicKey: unsupported,
    DeserializePublicKey: unsupported,
    SerializePrivateKey: unsupported,
    DeserializePrivateKey: unsupported,
  };
}

function kdf({ level }: KemAlgorithm): KDF {
  const [id, name, hash] = level === 5 ? [2, 'HKDF-SHA384', sha384] : [1, 'HKDF-SHA256', sha256];
  const algorithm = requireAlgorithm(name, 'kdf');
  requireTestedHkdf(algorithm);
  return {
    type: 'KDF',
    id,
    name,
    Nh: hash.outputLen,
    stages: 2,
    // Given bare bytes for a key, Node first throws and catches two errors, which cost more than the MAC itself.
    Extract: (salt, secret) =>
      Promise.resolve(createHmac(algorithm.hash, createSecretKey(salt)).update(secret).digest()),
    // Node has HKDF only as a whole.
    Expand: (key, info, length) => Promise.resolve(expand(hash, key, info, length)),
    Derive: unsupported,
  };
}

function aead(name: AeadName): AEAD {
  const { encrypt, decrypt } = testedAead(name);
  return {
    type: 'AEAD',
    id: AEAD_IDS[name],
    name,
    Nk: AEAD_KEY_LENGTH,
    Nn: NONCE_LENGTH,
    Nt: TAG_LENGTH,
    Seal: (key, nonce, aad, plaintext) => Promise.resolve(encrypt(key, nonce, aad, plaintext)),
    Open: (key, nonce, aad, ciphertext) => Promise.resolve(decrypt(key, nonce, aad, ciphertext)),
  };
}

const suites = new Map<string, CipherSuite<SuiteKey>>();

export function suiteFor(algorithm: KemAlgorithm, aeadName: AeadName): CipherSuite<SuiteKey> {
  const name = `${algorithm.name} ${aeadName}`;
  let suite = suites.get(name);
  if (!suite) {
    const parts = { kem: kem(algorithm), kdf: kdf(algorithm), aead: aead(aeadName) };
    suite = new CipherSuite(
      () => parts.kem,
      () => parts.kdf,
      () => parts.aead,
    );
    suites.set(name, suite);
  }
  return suite;
}
