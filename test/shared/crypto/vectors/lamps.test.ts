import { expect, it } from 'vitest';
import { toText } from '../../../../shared/bytes.ts';
import { findAlgorithm } from '../../../../shared/crypto/algorithms.ts';
import { decapsulate } from '../../../../shared/crypto/kem.ts';
import { directOperations } from '../../../../shared/crypto/operations.ts';
import { verify } from '../../../../shared/crypto/signature.ts';
import { keyToDer } from '../../../../shared/formats/der.ts';
import { readPrivateKey, readPublicKey, writePrivateKey, writePublicKey } from '../../../../shared/formats/pem.ts';
import { isIssuedBy, readCertificates } from '../../../../shared/x509/certificate.ts';
import { onEachBackend } from '../backends.ts';
import { base64, describeSource, expectBytes } from './source.ts';

const lines = (pem) =>
  toText(pem)
    .trim()
    .split(/\s*\n\s*/)
    .join('');

function testKeys({ bytes, list }) {
  const files = list().filter((file) => file.endsWith('.priv'));

  it.each(files.filter((file) => !file.startsWith('bad-')))(
    'reads %s, and writes the seed if there is one',
    async (file) => {
      const name = file.replace(/(-(seed|expanded|both))?\.priv$/, '');
      const key = await readPrivateKey(bytes(file));
      expect(lines(writePrivateKey(key))).toBe(lines(bytes(file.replace('-both', '-seed'))));
      expect(lines(writePublicKey(key.publicKey))).toBe(lines(bytes(`${name}.pub`)));
      expect(await readPublicKey(bytes(`${name}.pub`))).toEqual(key.publicKey);
    },
  );

  it.each(files.filter((file) => file.startsWith('bad-')))('refuses %s', async (file) => {
    await expect(readPrivateKey(bytes(file))).rejects.toMatchObject({ code: 'inconsistent_key' });
  });
}

async function expectSelfSigned(bytes, publicKey) {
  const [certificate] = await readCertificates(bytes);
  expect(certificate.publicKey).toEqual(publicKey);
  expect(await isIssuedBy(certificate, certificate, directOperations)).toBe(true);
}

const isOffered = ({ tcId }) => findAlgorithm(tcId.replace(/^id-(alg-)?/, ''));

onEachBackend(() => {
  describeSource('lamps-ml-dsa', (dsa) => {
    testKeys(dsa);
    it.each(['44', '65', '87'])('verifies the certificate of ML-DSA-%s', async (set) => {
      await expectSelfSigned(dsa.bytes(`ML-DSA-${set}.crt`), await readPublicKey(dsa.bytes(`ML-DSA-${set}.pub`)));
    });
  });

  describeSource('lamps-ml-kem', (kem) => {
    testKeys(kem);
    // The ML-DSA examples' keys signed these certificates.
    describeSource('lamps-ml-dsa', (dsa) => {
      it.each([
        ['512', '44'],
        ['768', '65'],
        ['1024', '87'],
      ])('verifies the certificate of ML-KEM-%s', async (set, issuerSet) => {
        const [certificate] = await readCertificates(kem.bytes(`ML-KEM-${set}.crt`));
        const [issuer] = await readCertificates(dsa.bytes(`ML-DSA-${issuerSet}.crt`));
        expect(certificate.publicKey).toEqual(await readPublicKey(kem.bytes(`ML-KEM-${set}.pub`)));
        expect(await isIssuedBy(certificate, issuer, directOperations)).toBe(true);
      });
    });
  });

  describeSource('lamps-slh-dsa', (source) => {
    testKeys(source);
    it('verifies the certificate', async () => {
      const { publicKey } = await readPrivateKey(source.bytes('id-slh-dsa-sha2-128s.priv'));
      await expectSelfSigned(source.bytes('id-slh-dsa-sha2-128s.pem'), publicKey);
    });
  });

  describeSource('lamps-composite-sigs', ({ json }) => {
    const { m, ctx, tests } = json('testvectors.json');
    it.each(tests.filter(isOffered))('agrees with the keys, certificate and signatures of $tcId', async (test) => {
      const key = await readPrivateKey(base64(test.sk_pkcs8));
      expect(key.algorithm).toBe(isOffered(test));
      expectBytes(key.raw, base64(test.sk));
      expectBytes(key.publicKey.raw, base64(test.pk));
      expectBytes(keyToDer(key), base64(test.sk_pkcs8));
      await expectSelfSigned(base64(test.x5c), key.publicKey);
      expect(await verify(key.publicKey, base64(m), base64(test.s))).toBe(true);
      expect(await verify(key.publicKey, base64(m), base64(test.sWithContext), base64(ctx))).toBe(true);
      expect(await verify(key.publicKey, base64(m), base64(test.sWithContext))).toBe(false);
    });
  });

  describeSource('lamps-composite-kem', ({ json }) => {
    const { cacert, tests } = json('testvectors.json');
    it.each(tests.filter(isOffered))('agrees with the keys, certificate and secret of $tcId', async (test) => {
      const key = await readPrivateKey(base64(test.dk_pkcs8));
      expect(key.algorithm).toBe(isOffered(test));
      expectBytes(key.publicKey.raw, base64(test.ek));
      expectBytes(keyToDer(key), base64(test.dk_pkcs8));
      expectBytes(await decapsulate(key, base64(test.c)), base64(test.k));
      const [[certificate], [issuer]] = [
        await readCertificates(base64(test.x5c)),
        await readCertificates(base64(cacert)),
      ];
      expect(certificate.publicKey).toEqual(key.publicKey);
      expect(await isIssuedBy(certificate, issuer, directOperations)).toBe(true);
    });
  });
});
