// noble has no composite ML-DSA, so this checks each half of our signatures with noble's own algorithm.
import { ed25519 } from '@noble/curves/ed25519.js';
import { ed448 } from '@noble/curves/ed448.js';
import { p256, p384 } from '@noble/curves/nist.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { shake256 } from '@noble/hashes/sha3.js';
import { ml_dsa44, ml_dsa65, ml_dsa87 } from '@noble/post-quantum/ml-dsa.js';
import { expect, it } from 'vitest';
import { concatBytes, fromText } from '../../../shared/bytes.ts';
import { algorithmsOf } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { sign } from '../../../shared/crypto/signature.ts';

const ML_DSA = { 'ML-DSA-44': ml_dsa44, 'ML-DSA-65': ml_dsa65, 'ML-DSA-87': ml_dsa87 };
const CURVES = { Ed25519: ed25519, Ed448: ed448, 'P-256': p256, 'P-384': p384 };

it.each(algorithmsOf('signature').filter(({ parts }) => parts))('noble verifies both halves of $name', async (row) => {
  const { lattice, curve, label } = row.parts;
  const [key, message, context] = [await generateKeyPair(row), fromText('message'), fromText('context')];
  const signature = await sign(key, message, context);

  const digest = label.endsWith('SHAKE256') ? shake256(message, { dkLen: 64 }) : sha512(message);
  const prefix = fromText(`CompositeAlgorithmSignatures2025${label}`);
  const signed = concatBytes(prefix, Uint8Array.of(context.length), context, digest);
  const halves = (bytes, at) => [bytes.subarray(0, at), bytes.subarray(at)];
  const [latticeKey, curveKey] = halves(key.publicKey.raw, lattice.publicKeyLength);
  const [latticeSignature, curveSignature] = halves(signature, lattice.signatureLength);
  const curveOptions = curve.startsWith('P-') ? { format: 'der', lowS: false } : {};

  expect(ML_DSA[lattice.name].verify(latticeSignature, signed, latticeKey, { context: fromText(label) })).toBe(true);
  expect(CURVES[curve].verify(curveSignature, signed, curveKey, curveOptions)).toBe(true);
});
