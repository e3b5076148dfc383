import * as noble from '@panva/hpke-noble';
import { CipherSuite } from 'hpke';
import { describe, expect, it } from 'vitest';
import { fromText, toText } from '../../../shared/bytes.ts';
import { algorithmsOf, findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { AEADS, open, seal } from '../../../shared/crypto/hpke.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { privateKeyFromRaw } from '../../../shared/crypto/raw-keys.ts';

const [plaintext, info, aad] = ['plaintext', 'info', 'aad'].map(fromText);

function theirSuite({ jose, level }, aead) {
  const kdf = level === 5 ? noble.KDF_HKDF_SHA384 : noble.KDF_HKDF_SHA256;
  const cipher = aead === 'AES-256-GCM' ? noble.AEAD_AES_256_GCM : noble.AEAD_ChaCha20Poly1305;
  return new CipherSuite(noble[`KEM_${jose.replaceAll('-', '_')}`], kdf, cipher);
}

describe.each(AEADS)('with %s', (aead) => {
  it.each(algorithmsOf('kem'))(
    '$name exchanges messages with another implementation of the suite',
    async (algorithm) => {
      const suite = theirSuite(algorithm, aead);
      const pair = await suite.GenerateKeyPair(true);
      const key = await privateKeyFromRaw(algorithm, await suite.SerializePrivateKey(pair.privateKey));

      const ours = await seal(key.publicKey, plaintext, { aead, info, aad });
      const split = algorithm.ciphertextLength;
      expect(toText(await suite.Open(pair, ours.subarray(0, split), ours.subarray(split), { info, aad }))).toBe(
        'plaintext',
      );

      const theirs = await suite.Seal(pair.publicKey, plaintext, { info, aad });
      const message = Buffer.concat([theirs.encapsulatedSecret, theirs.ciphertext]);
      expect(toText(await open(key, message, { aead, info, aad }))).toBe('plaintext');
    },
  );

  it('carries an empty message', async () => {
    const key = await generateKeyPair(findAlgorithm('ML-KEM-512'));
    expect(await open(key, await seal(key.publicKey, new Uint8Array(), { aead }), { aead })).toHaveLength(0);
  });
});

it('fails in the same words whatever is wrong', async () => {
  const [key, other] = await Promise.all([1, 2].map(() => generateKeyPair(findAlgorithm('X-Wing'))));
  const message = await seal(key.publicKey, plaintext);
  const attempts = await Promise.allSettled([
    open(other, message),
    open(key, message, { info }),
    open(key, message, { aad }),
    open(key, message, { aead: 'ChaCha20-Poly1305' }),
    open(key, Buffer.from(message).fill(0, 1088, 1120)),
    ...[0, 100, 1120, 1124, message.length - 1].map((length) => open(key, message.subarray(0, length))),
  ]);
  expect(attempts[0].reason.code).toBe('decryption_failed');
  for (const { reason } of attempts) expect(reason).toEqual(attempts[0].reason);
});
