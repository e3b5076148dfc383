import * as noble from '@noble/post-quantum/hybrid.js';
import { expect, it } from 'vitest';
import { toHex } from '../../../shared/bytes.ts';
import { algorithmsOf, findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { decapsulate, encapsulate } from '../../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { privateKeyFromRaw, publicKeyFromRaw } from '../../../shared/crypto/raw-keys.ts';
import { wipeKey } from '../../../shared/crypto/key.ts';
import { writePrivateKey } from '../../../shared/formats/pem.ts';
import { onEachBackend } from './backends.ts';

const newKey = (name) => generateKeyPair(findAlgorithm(name));

onEachBackend(() => {
  it.each(algorithmsOf('kem'))('$name has the lengths of its row', async (algorithm) => {
    const key = await generateKeyPair(algorithm);
    const { ciphertext, sharedSecret } = await encapsulate(key.publicKey);
    expect([key.raw, key.publicKey.raw, ciphertext, sharedSecret].map((bytes) => bytes.length)).toEqual([
      algorithm.privateKeyLength,
      algorithm.publicKeyLength,
      algorithm.ciphertextLength,
      32,
    ]);
  });

  it.each([
    ['X-Wing', noble.ml_kem768_x25519],
    ['MLKEM768-P256', noble.ml_kem768_p256],
    ['MLKEM1024-P384', noble.ml_kem1024_p384],
  ])("%s agrees both ways with noble's own hybrid", async (name, theirs) => {
    const { secretKey, publicKey } = theirs.keygen();
    const key = await privateKeyFromRaw(findAlgorithm(name), secretKey);
    expect(toHex(key.publicKey.raw)).toBe(toHex(publicKey));
    const [sent, received] = [await encapsulate(key.publicKey), theirs.encapsulate(publicKey)];
    expect(toHex(theirs.decapsulate(sent.ciphertext, secretKey))).toBe(toHex(sent.sharedSecret));
    expect(toHex(await decapsulate(key, received.cipherText))).toBe(toHex(received.sharedSecret));
  });

  it.each(['X-Wing', 'MLKEM768-P256'])('%s refuses a bad point in a ciphertext and in a public key', async (name) => {
    const key = await newKey(name);
    const { ciphertext } = await encapsulate(key.publicKey);
    await expect(decapsulate(key, ciphertext.fill(0, ciphertext.length - 32))).rejects.toMatchObject({
      code: 'invalid_ciphertext',
    });
    const raw = key.publicKey.raw.slice().fill(0, -32);
    await expect(publicKeyFromRaw(key.algorithm, raw)).rejects.toMatchObject({ code: 'invalid_key' });
  });

  it.each(['ML-KEM-768', 'X-Wing'])('%s refuses a public key with a coefficient out of range', async (name) => {
    const { algorithm, publicKey } = await newKey(name);
    await expect(publicKeyFromRaw(algorithm, publicKey.raw.slice().fill(0xff, 0, 2))).rejects.toThrow('FIPS 203');
  });

  it('refuses to use or to write a wiped key, whose public key lives on', async () => {
    const key = await newKey('ML-KEM-512');
    wipeKey(key);
    const { ciphertext } = await encapsulate(key.publicKey);
    expect(key.raw).toEqual(new Uint8Array(64));
    await expect(decapsulate(key, ciphertext)).rejects.toThrow('wiped');
    await expect(decapsulate(structuredClone(key), ciphertext)).rejects.toMatchObject({ code: 'inconsistent_key' });
    expect(() => writePrivateKey(key)).toThrow('wiped');
  });
});

it('gives both lengths for a ciphertext of the wrong one', async () => {
  await expect(decapsulate(await newKey('ML-KEM-768'), new Uint8Array(768))).rejects.toThrow(/768 bytes.*needs 1088/);
});

it('refuses a signature key', async () => {
  await expect(encapsulate((await newKey('ML-DSA-44')).publicKey)).rejects.toMatchObject({ code: 'wrong_algorithm' });
});
