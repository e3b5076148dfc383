import { createPrivateKey } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { expect, it } from 'vitest';
import { toText } from '../../../shared/bytes.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { keyFromJwk, keyToJwk } from '../../../shared/formats/jwk.ts';
import { writePrivateKey } from '../../../shared/formats/pem.ts';

const newKey = (name) => generateKeyPair(findAlgorithm(name));

it.each(['ML-KEM-768', 'X-Wing', 'ML-DSA-65', 'SLH-DSA-SHA2-128f', 'MLDSA87-Ed448'])(
  'carries a %s key',
  async (name) => {
    const key = await newKey(name);
    const publicJwk = keyToJwk(key.publicKey);
    expect(await keyFromJwk(keyToJwk(key))).toEqual(key);
    expect(await keyFromJwk(publicJwk)).toEqual(key.publicKey);
    expect(Object.keys(publicJwk)).not.toContain('priv');
    expect(publicJwk.kid).toBe(await calculateJwkThumbprint(publicJwk));
  },
);

it.each(['ML-KEM-768', 'ML-DSA-65', 'SLH-DSA-SHA2-128f'])('writes %s as Node does', async (name) => {
  const key = await newKey(name);
  const { kid, ...members } = keyToJwk(key);
  expect(members).toEqual(createPrivateKey(toText(writePrivateKey(key))).export({ format: 'jwk' }));
});

it.each(['MLDSA65-ECDSA-P256', 'MLKEM768-P256'])('invents no private JWK for %s', async (name) => {
  const key = await newKey(name);
  expect(() => keyToJwk(key)).toThrow('Use PEM or DER');
});

it('says what is wrong with a JWK', async () => {
  const [jwk, other] = [keyToJwk(await newKey('ML-DSA-44')), keyToJwk(await newKey('ML-DSA-44'))];
  await expect(keyFromJwk({ ...jwk, pub: other.pub })).rejects.toMatchObject({ code: 'inconsistent_key' });
  await expect(keyFromJwk({ ...jwk, priv: 'AAAA' })).rejects.toThrow('must have 32');
  await expect(keyFromJwk({ ...jwk, alg: 'ML-DSA-45' })).rejects.toThrow('"ML-DSA-45"');
  await expect(keyFromJwk({ kty: 'RSA' })).rejects.toThrow('classical RSA key');
});
