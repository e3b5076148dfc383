import { describe, expect, it } from 'vitest';
import { findAlgorithm } from '../../../../shared/crypto/algorithms.ts';
import { sign, verify } from '../../../../shared/crypto/signature.ts';
import { privateKeyFromExpanded } from '../../../../shared/crypto/raw-keys.ts';
import { describeSource, expectBytes, hex } from './source.ts';

const NONCE_END = 2 + 40;

/** The submission's signed message is a length, the nonce, the message, a header and the body. */
function detach(signed, messageLength) {
  const tail = signed.subarray(NONCE_END + messageLength);
  return Buffer.concat([Uint8Array.of(tail[0] + 0x10), signed.subarray(2, NONCE_END), tail.subarray(1)]);
}

describeSource('falcon', ({ list, records }) => {
  describe.each(list())('on noble, %s', (file) => {
    it.each(records(file))('agrees with case $count', async ({ sk, pk, msg, sm }) => {
      const key = await privateKeyFromExpanded(
        findAlgorithm(file.includes('512') ? 'Falcon512' : 'Falcon1024'),
        hex(sk),
      );
      const message = hex(msg);
      const signature = file.includes('padded')
        ? hex(sm).subarray(0, -message.length)
        : detach(hex(sm), message.length);
      expectBytes(key.publicKey.raw, hex(pk));
      expect(await verify(key.publicKey, message, signature)).toBe(true);
      expect(await verify(key.publicKey, message.subarray(1), signature)).toBe(false);
      expect(await verify(key.publicKey, message, await sign(key, message))).toBe(true);
    });
  });
});
