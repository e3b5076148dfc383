import { afterEach, describe, expect, it } from 'vitest';
import { fromText, toHex } from '../../../shared/bytes.ts';
import { algorithmsOf } from '../../../shared/crypto/algorithms.ts';
import { useBackend, activeBackend } from '../../../shared/crypto/backend.ts';
import { decapsulate, encapsulate } from '../../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { nobleBackend } from '../../../shared/crypto/schemes/noble.ts';
import { opensslBackend } from '../../../shared/crypto/schemes/openssl.ts';
import { sign, verify } from '../../../shared/crypto/signature.ts';
import { readPrivateKey, writePrivateKey } from '../../../shared/formats/pem.ts';

const message = fromText('message');
// The small SLH-DSA sets take noble seconds to sign with. The vectors and the known answers cross-check those.
const signatures = algorithmsOf('signature').filter(({ name, slow }) => !slow || /128f/.test(name));

afterEach(() => useBackend(opensslBackend));

it('is OpenSSL on Node 24', () => {
  expect(activeBackend()).toBe(opensslBackend);
});

describe.each([
  { first: opensslBackend, second: nobleBackend },
  { first: nobleBackend, second: opensslBackend },
])('what $first.name makes, $second.name reads', ({ first, second }) => {
  it.each(algorithmsOf('kem'))('for $name', async (algorithm) => {
    useBackend(first);
    const key = await generateKeyPair(algorithm);
    const { ciphertext, sharedSecret } = await encapsulate(key.publicKey);
    useBackend(second);
    const read = await readPrivateKey(writePrivateKey(key));
    expect(read).toEqual(key);
    expect(toHex(await decapsulate(read, ciphertext))).toBe(toHex(sharedSecret));
  });

  it.each(signatures)('for $name', async (algorithm) => {
    useBackend(first);
    const key = await generateKeyPair(algorithm);
    const signature = await sign(key, message, fromText('context'));
    useBackend(second);
    const { publicKey } = await readPrivateKey(writePrivateKey(key));
    expect(await verify(publicKey, message, signature, fromText('context'))).toBe(true);
    expect(await verify(publicKey, message, signature)).toBe(false);
  });
});
