import { expect, it } from 'vitest';
import { toText } from '../../../../shared/bytes.ts';
import { findAlgorithm } from '../../../../shared/crypto/algorithms.ts';
import { decapsulate } from '../../../../shared/crypto/kem.ts';
import { privateKeyFromRaw } from '../../../../shared/crypto/raw-keys.ts';
import { readPrivateKey, readPublicKey, writePrivateKey } from '../../../../shared/formats/pem.ts';
import { onEachBackend } from '../backends.ts';
import { describeSource, expectBytes, hex } from './source.ts';

async function expectAgreement(name, { sk, pk, ct, ss }) {
  const key = await privateKeyFromRaw(findAlgorithm(name), hex(sk));
  const stored = await readPrivateKey(writePrivateKey(key));
  expectBytes(stored.publicKey.raw, hex(pk));
  expectBytes(await decapsulate(stored, hex(ct)), hex(ss));
}

onEachBackend(() => {
  describeSource('x-wing', ({ json, bytes }) => {
    it.each(json('test-vectors.json'))('agrees with case %#', (test) => expectAgreement('X-Wing', test));

    it('reads and writes the example keys', async () => {
      const key = await readPrivateKey(bytes('xwing.priv'));
      expect(toText(writePrivateKey(key)).trim()).toBe(toText(bytes('xwing.priv')).trim());
      expect(await readPublicKey(bytes('xwing.pub'))).toEqual(key.publicKey);
    });
  });

  describeSource('cfrg-hybrid-kems', ({ json }) => {
    for (const name of ['MLKEM768X25519', 'MLKEM768P256', 'MLKEM1024P384']) {
      it.each(json(`${name}.json`))(`agrees with ${name} case %#`, (test) => expectAgreement(name, test));
    }
  });
});
