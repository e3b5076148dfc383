import { expect, it } from 'vitest';
import { KEY_ALGORITHMS } from '../../../../shared/crypto/algorithms.ts';
import { decapsulate } from '../../../../shared/crypto/kem.ts';
import { directOperations } from '../../../../shared/crypto/operations.ts';
import { keyToDer } from '../../../../shared/formats/der.ts';
import { readPrivateKey } from '../../../../shared/formats/pem.ts';
import { isIssuedBy, readCertificates } from '../../../../shared/x509/certificate.ts';
import { onEachBackend } from '../backends.ts';
import { describeSource, expectBytes } from './source.ts';

const algorithmOf = (file) => KEY_ALGORITHMS.find(({ oid }) => file.includes(`-${oid}_`));

describeSource('ietf-hackathon', ({ list, bytes }) => {
  const all = ['bc', 'cht', 'entrust', 'openjdk', 'ossl35'].flatMap((folder) =>
    list(folder).map((file) => `${folder}/${file}`),
  );
  const offered = (ending) => all.filter((file) => file.endsWith(ending) && algorithmOf(file));
  const sibling = (file, ending) => file.replace(/_.*/, ending);
  const certificateIn = async (file) => (await readCertificates(bytes(file)))[0];

  onEachBackend(() => {
    it.each(offered('_ta.der'))('verifies %s', async (file) => {
      const certificate = await certificateIn(file);
      expect(certificate.publicKey.algorithm).toBe(algorithmOf(file));
      expect(await isIssuedBy(certificate, certificate, directOperations)).toBe(true);
    });

    it.each(offered('_ee.der'))('finds the issuer of %s', async (file) => {
      const certificate = await certificateIn(file);
      const anchors = await Promise.all(
        offered('_ta.der')
          .filter((anchor) => anchor.startsWith(file.split('/')[0]))
          .map(certificateIn),
      );
      const verdicts = await Promise.all(anchors.map((anchor) => isIssuedBy(certificate, anchor, directOperations)));
      expect(verdicts.filter(Boolean)).toHaveLength(1);
    });

    it.each(offered('_priv.der'))('reads %s as the key of its certificate', async (file) => {
      const key = await readPrivateKey(bytes(file));
      const isKem = key.algorithm.type === 'kem';
      expect(key.publicKey).toEqual((await certificateIn(sibling(file, isKem ? '_ee.der' : '_ta.der'))).publicKey);
      if (key.algorithm.family === 'Falcon') expectBytes(keyToDer(key), bytes(file));
      if (isKem)
        expectBytes(await decapsulate(key, bytes(sibling(file, '_ciphertext.bin'))), bytes(sibling(file, '_ss.bin')));
    });

    it.each(all.filter((file) => file.endsWith('_priv.der') && !algorithmOf(file)))(
      'refuses %s, whose algorithm is not offered',
      async (file) => {
        await expect(readPrivateKey(bytes(file))).rejects.toMatchObject({ code: 'unknown_algorithm' });
      },
    );
  });
});
