import { expect, it } from 'vitest';
import { toHex } from '../../../shared/bytes.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { keyFromCose, keyToCose } from '../../../shared/formats/cose.ts';

it.each(['ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'])('carries a %s key', async (name) => {
  const key = await generateKeyPair(findAlgorithm(name));
  expect(await keyFromCose(keyToCose(key))).toEqual(key);
  expect(await keyFromCose(keyToCose(key.publicKey))).toEqual(key.publicKey);
});

it('writes kty 7, alg -48, pub under -1 and priv under -2', async () => {
  const key = await generateKeyPair(findAlgorithm('ML-DSA-44'));
  const members = ['0107', '03382f', `20590520${toHex(key.publicKey.raw)}`, `215820${toHex(key.raw)}`];
  expect(toHex(keyToCose(key))).toBe(`a4${members.join('')}`);
});

it('invents no identifier for other algorithms', async () => {
  const { publicKey } = await generateKeyPair(findAlgorithm('X-Wing'));
  expect(() => keyToCose(publicKey)).toThrow('Only ML-DSA');
});
