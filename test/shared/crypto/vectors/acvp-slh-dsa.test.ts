// These sign the bare message, without FIPS 205's prefix. Node has no way to do that, so they test noble's core alone.
import * as slhDsa from '@noble/post-quantum/slh-dsa.js';
import { describe, expect, it } from 'vitest';
import { describeSource, expectBytes, hex } from './source.ts';

const internalOf = (name) => slhDsa[name.toLowerCase().replaceAll('-', '_')].internal;

function accepts(dsa, signature, message, publicKey) {
  try {
    return dsa.verify(hex(signature), hex(message), hex(publicKey));
  } catch (error) {
    // How noble rejects a signature of the wrong length.
    if (error instanceof RangeError) return false;
    throw error;
  }
}

describeSource('nist-acvp-slh-dsa-2024', ({ acvp }) => {
  it.each(acvp('SLH-DSA-sigVer-FIPS205.json'))('on noble, judges $parameterSet case $tcId', (test) => {
    expect(accepts(internalOf(test.parameterSet), test.signature, test.message, test.pk)).toBe(test.testPassed);
  });
});

describeSource('boringssl-acvp-slh-dsa', ({ records }) => {
  describe.each(['sha2_128s', 'shake_256f'])('on noble, %s', (set) => {
    const dsa = internalOf(`slh_dsa_${set}`);

    it.each(records(`slhdsa_${set}_sigver.txt`))('judges signature %#', ({ sig, msg, pub, valid }) => {
      expect(String(accepts(dsa, sig, msg, pub))).toBe(valid);
    });

    it.each(records(`slhdsa_${set}_siggen.txt`))('makes signature %#', ({ sig, msg, priv, entropy }) => {
      expectBytes(dsa.sign(hex(msg), hex(priv), { extraEntropy: entropy ? hex(entropy) : false }), hex(sig));
    });
  });
});
