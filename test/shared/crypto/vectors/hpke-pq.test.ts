import { it } from 'vitest';
import { algorithmsOf } from '../../../../shared/crypto/algorithms.ts';
import { open } from '../../../../shared/crypto/hpke.ts';
import { decapsulate } from '../../../../shared/crypto/kem.ts';
import { privateKeyFromRaw } from '../../../../shared/crypto/raw-keys.ts';
import { onEachBackend } from '../backends.ts';
import { describeSource, expectBytes, hex } from './source.ts';

const AEAD_NAMES = { 2: 'AES-256-GCM', 3: 'ChaCha20-Poly1305' };
const kemOf = (test) => algorithmsOf('kem').find(({ hpkeId }) => hpkeId === test.kem_id);
const isOffered = (test) => test.aead_id in AEAD_NAMES && test.kdf_id === (kemOf(test).level === 5 ? 2 : 1);

describeSource('hpke-pq', ({ json }) => {
  const tests = json('test-vectors.json');

  onEachBackend(() => {
    it.each(tests)('reaches the shared secret of suite $suite_id', async (test) => {
      const key = await privateKeyFromRaw(kemOf(test), hex(test.skRm));
      expectBytes(key.publicKey.raw, hex(test.pkRm));
      expectBytes(await decapsulate(key, hex(test.enc)), hex(test.shared_secret));
    });

    // Each of our messages has a context of its own, so only a suite's first encryption applies.
    it.each(tests.filter(isOffered))('opens the first message of suite $suite_id', async (test) => {
      const key = await privateKeyFromRaw(kemOf(test), hex(test.skRm));
      const [{ aad, ct, pt }] = test.encryptions;
      const options = { aead: AEAD_NAMES[test.aead_id], info: hex(test.info), aad: hex(aad) };
      expectBytes(await open(key, hex(test.enc + ct), options), hex(pt));
    });
  });
});
