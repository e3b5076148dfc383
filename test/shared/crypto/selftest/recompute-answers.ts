// Computes every known answer with noble alone, sharing no code with the schemes under test.
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { gcm } from '@noble/ciphers/aes.js';
import { ed25519, x25519 } from '@noble/curves/ed25519.js';
import { ed448 } from '@noble/curves/ed448.js';
import { p256, p384 } from '@noble/curves/nist.js';
import { hkdf } from '@noble/hashes/hkdf.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { sha3_256, sha3_512, shake128, shake256 } from '@noble/hashes/sha3.js';
import { bytesToHex, concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { falcon1024, falcon512 } from '@noble/post-quantum/falcon.js';
import { ml_kem768_x25519 } from '@noble/post-quantum/hybrid.js';
import { ml_dsa44, ml_dsa65, ml_dsa87 } from '@noble/post-quantum/ml-dsa.js';
import { ml_kem1024, ml_kem512, ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import * as slhDsa from '@noble/post-quantum/slh-dsa.js';
import { algorithmsOf } from '../../../../shared/crypto/algorithms.ts';

const pattern = (length) => Uint8Array.from({ length }, (_, index) => index);
const digest = (...parts) => bytesToHex(sha256(concatBytes(...parts)));
const mapValues = (table, change) => Object.fromEntries(Object.entries(table).map(([k, v]) => [k, change(v, k)]));

function kemAnswer(kem) {
  const { publicKey, secretKey } = kem.keygen(pattern(kem.lengths.seed));
  return digest(publicKey, kem.decapsulate(publicKey.slice(-kem.lengths.cipherText), secretKey));
}

const NOBLE = {
  'ML-KEM-512': ml_kem512,
  'ML-KEM-768': ml_kem768,
  'ML-KEM-1024': ml_kem1024,
  'X-Wing': ml_kem768_x25519,
  'ML-DSA-44': ml_dsa44,
  'ML-DSA-65': ml_dsa65,
  'ML-DSA-87': ml_dsa87,
  Falcon512: falcon512,
  Falcon1024: falcon1024,
};
const CURVES = { X25519: x25519, Ed25519: ed25519, Ed448: ed448, 'P-256': p256, 'P-384': p384 };

const publicKey = (dsa) => dsa.keygen(pattern(dsa.lengths.seed)).publicKey;

/** The classical half of a hybrid's fixed key. A raw key continues the lattice seed's pattern; a scalar starts anew. */
function curveKey({ lattice, curve: name }) {
  const curve = CURVES[name];
  const start = name.startsWith('P-') ? 0 : lattice.privateKeyLength;
  const secret = pattern(start + curve.lengths.secretKey).subarray(start);
  return { curve, secret, point: curve.getPublicKey(secret, false) };
}

function hybridKemAnswer(parts) {
  const kem = NOBLE[parts.lattice.name];
  const { publicKey, secretKey } = kem.keygen(pattern(64));
  const { curve, secret, point } = curveKey(parts);
  const latticeSecret = kem.decapsulate(publicKey.slice(-kem.lengths.cipherText), secretKey);
  const agreed = curve.getSharedSecret(secret, point).subarray(-secret.length);
  const label = utf8ToBytes(parts.label);
  return digest(publicKey, point, sha3_256(concatBytes(latticeSecret, agreed, point, point, label)));
}

const byName = (algorithms, answer) => Object.fromEntries(algorithms.map((row) => [row.name, answer(row)]));

export const recompute = {
  HASH_ANSWERS: () =>
    mapValues(
      {
        'SHA-256': sha256,
        'SHA-512': sha512,
        'SHA3-256': sha3_256,
        'SHA3-512': sha3_512,
        SHAKE128: shake128,
        SHAKE256: shake256,
      },
      (hash, name) =>
        bytesToHex(hash(pattern(200), ...(name.startsWith('SHAKE') ? [{ dkLen: 32 }] : [])).subarray(0, 32)),
    ),
  HMAC_ANSWER: () => bytesToHex(hmac(sha256, pattern(32), pattern(200))),
  HKDF_ANSWERS: () =>
    mapValues({ 'HKDF-SHA256': sha256, 'HKDF-SHA384': sha384, 'HKDF-SHA512': sha512 }, (hash) =>
      bytesToHex(hkdf(hash, pattern(200), pattern(13), pattern(10), 100).subarray(-32)),
    ),
  AEAD_ANSWERS: () =>
    mapValues({ 'AES-256-GCM': gcm, 'ChaCha20-Poly1305': chacha20poly1305 }, (cipher) =>
      bytesToHex(cipher(pattern(32), pattern(12), pattern(8)).encrypt(pattern(16))),
    ),
  KEM_ANSWERS: () =>
    byName(algorithmsOf('kem'), ({ name, parts }) => (NOBLE[name] ? kemAnswer(NOBLE[name]) : hybridKemAnswer(parts))),
  PUBLIC_KEY_ANSWERS: () =>
    byName(
      algorithmsOf('signature').filter(({ family }) => family !== 'SLH-DSA'),
      ({ name, parts }) =>
        parts ? digest(publicKey(NOBLE[parts.lattice.name]), curveKey(parts).point) : digest(publicKey(NOBLE[name])),
    ),
  SLH_DSA_ROOTS: () =>
    Object.fromEntries(
      algorithmsOf('signature')
        .filter(({ family }) => family === 'SLH-DSA')
        .map(({ name, publicKeyLength }) => {
          const key = publicKey(slhDsa[name.toLowerCase().replaceAll('-', '_')]);
          return [name, bytesToHex(key.subarray(publicKeyLength / 2))];
        }),
    ),
};
