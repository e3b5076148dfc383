import fc from 'fast-check';
import { CompactSign, compactVerify, importJWK } from 'jose';
import { expect, it } from 'vitest';
import { fromText, toText, toBase64Url } from '../../../shared/bytes.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { signJws, verifyJws } from '../../../shared/formats/jws.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { sign } from '../../../shared/crypto/signature.ts';
import { keyToJwk, thumbprintOf } from '../../../shared/formats/jwk.ts';
import { onEachBackend } from '../crypto/backends.ts';

const payload = fromText('payload');
const key = await generateKeyPair(findAlgorithm('ML-DSA-44'));

async function signedWithHeader(header) {
  const signed = `${toBase64Url(fromText(JSON.stringify(header)))}.${toBase64Url(payload)}`;
  return `${signed}.${toBase64Url(await sign(key, fromText(signed)))}`;
}

onEachBackend(() => {
  it.each(['ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'])('%s exchanges a JWS with jose', async (alg) => {
    const key = await generateKeyPair(findAlgorithm(alg));
    const verified = await compactVerify(await signJws(key, payload, 'JWT'), await importJWK(keyToJwk(key.publicKey)));
    expect(toText(verified.payload)).toBe('payload');
    expect(verified.protectedHeader).toEqual({ alg, kid: thumbprintOf(key.publicKey), typ: 'JWT' });

    const theirs = await new CompactSign(payload).setProtectedHeader({ alg }).sign(await importJWK(keyToJwk(key)));
    expect(toText(await verifyJws(key.publicKey, theirs))).toBe('payload');
  });
});

it.each([{ alg: 'none' }, { alg: 'ML-DSA-65' }, {}, null, { alg: 'ML-DSA-44', crit: ['b64'], b64: false }])(
  'rejects the header %j even under a good signature',
  async (header) => {
    expect(await verifyJws(key.publicKey, await signedWithHeader({ alg: 'ML-DSA-44' }))).toBeDefined();
    expect(await verifyJws(key.publicKey, await signedWithHeader(header))).toBeUndefined();
  },
);

it('rejects every edit of a valid JWS without throwing', async () => {
  const jws = await signJws(key, payload);
  const position = fc.oneof(fc.nat(150), fc.nat(jws.length - 1), fc.constant(jws.length - 1));
  await fc.assert(
    fc.asyncProperty(position, fc.string({ maxLength: 3 }), async (at, text) => {
      const edited = jws.slice(0, at) + text + jws.slice(at + 1);
      fc.pre(edited !== jws);
      expect(await verifyJws(key.publicKey, edited)).toBeUndefined();
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('says that signing needs an ML-DSA key', async () => {
  const composite = await generateKeyPair(findAlgorithm('MLDSA44-Ed25519'));
  await expect(signJws(composite, payload)).rejects.toThrow(/need an ML-DSA key.*MLDSA44-Ed25519/);
});
