import { expect, it } from 'vitest';
import { fromText } from '../../../shared/bytes.ts';
import { algorithmsOf, findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { checkKeyPair, generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { sign, verify } from '../../../shared/crypto/signature.ts';
import { privateKeyFromRaw, publicKeyFromRaw } from '../../../shared/crypto/raw-keys.ts';
import { selfTestFailure } from '../../../shared/crypto/selftest/state.ts';
import { onEachBackend } from './backends.ts';

const message = fromText('message');
const newKey = (name) => generateKeyPair(findAlgorithm(name));
const flipped = (bytes, index) => Uint8Array.from(bytes, (byte, at) => (at === index ? byte ^ 1 : byte));
const sample = algorithmsOf('signature').filter(({ name, slow }) => !slow || /SHA2-128f|Falcon512/.test(name));

onEachBackend(() => {
  it.each(sample)('$name finds a damaged signature invalid, in either half and at any length', async (algorithm) => {
    const key = await generateKeyPair(algorithm);
    const signature = await sign(key, message);
    expect(await verify(key.publicKey, message, signature)).toBe(true);
    if (algorithm.signatureLength) expect(signature).toHaveLength(algorithm.signatureLength);
    const damaged = [
      flipped(signature, 10),
      flipped(signature, signature.length - 10),
      signature.subarray(0, -1),
      signature.subarray(0, algorithm.parts?.lattice.signatureLength ?? 1),
      Buffer.concat([signature, Uint8Array.of(1)]),
      new Uint8Array(),
    ];
    for (const wrong of damaged) expect(await verify(key.publicKey, message, wrong)).toBe(false);
  });

  it('signs an empty message, with the longest context', async () => {
    const [key, empty, context] = [await newKey('ML-DSA-44'), new Uint8Array(), new Uint8Array(255)];
    expect(await verify(key.publicKey, empty, await sign(key, empty, context), context)).toBe(true);
  });

  it("does not let a composite's ML-DSA half pass for a signature of its own", async () => {
    const key = await newKey('MLDSA44-Ed25519');
    const { lattice } = key.algorithm.parts;
    const half = await publicKeyFromRaw(lattice, key.publicKey.raw.subarray(0, lattice.publicKeyLength));
    expect(await verify(half, message, (await sign(key, message)).subarray(0, lattice.signatureLength))).toBe(false);
  });
});

it.each([
  ['ML-DSA-44', 256, 'invalid_context'],
  ['Falcon512', 1, 'invalid_context'],
  ['ML-KEM-512', 0, 'wrong_algorithm'],
])('refuses %s with a context of %d bytes', async (name, length, code) => {
  const [key, context] = [await newKey(name), new Uint8Array(length)];
  await expect(sign(key, message, context)).rejects.toMatchObject({ code });
  await expect(verify(key.publicKey, message, message, context)).rejects.toMatchObject({ code });
});

it.each(['SLH-DSA-SHA2-128f', 'Falcon512'])('refuses a damaged %s key on import, and goes on working', async (name) => {
  const key = await newKey(name);
  const damaged = await privateKeyFromRaw(key.algorithm, flipped(key.raw, key.raw.length - 1));
  await expect(checkKeyPair(damaged)).rejects.toMatchObject({ code: 'inconsistent_key' });
  await expect(checkKeyPair(key)).resolves.toBeUndefined();
  expect(selfTestFailure()).toBeUndefined();
});
