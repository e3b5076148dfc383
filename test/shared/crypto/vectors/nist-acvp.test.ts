import * as mlDsa from '@noble/post-quantum/ml-dsa.js';
import * as mlKem from '@noble/post-quantum/ml-kem.js';
import * as slhDsa from '@noble/post-quantum/slh-dsa.js';
import { describe, expect, it } from 'vitest';
import { findAlgorithm } from '../../../../shared/crypto/algorithms.ts';
import { decapsulate } from '../../../../shared/crypto/kem.ts';
import { sign, verify } from '../../../../shared/crypto/signature.ts';
import { QubessecError } from '../../../../shared/errors.ts';
import { privateKeyFromExpanded, privateKeyFromRaw, publicKeyFromRaw } from '../../../../shared/crypto/raw-keys.ts';
import { onEachBackend } from '../backends.ts';
import { describeSource, expectBytes, hex } from './source.ts';

const NAME = '$parameterSet case $tcId';
const rowOf = (test) => findAlgorithm(test.parameterSet);
const nobleOf = ({ parameterSet }) =>
  ({ ...mlKem, ...mlDsa, ...slhDsa })[
    parameterSet
      .toLowerCase()
      .replace(/^(ml-\w+)-/, '$1')
      .replaceAll('-', '_')
  ];
const isAccepted = (reading) =>
  reading.then(
    () => true,
    (error) => (error instanceof QubessecError ? false : Promise.reject(error)),
  );

describeSource('nist-acvp', ({ acvp }) => {
  const kem = [...acvp('ML-KEM-encapDecap-FIPS203.json'), ...acvp('ML-KEM-encapDecap-FIPS203-tr1.json')];
  const kemCases = (...functions) => kem.filter((test) => functions.includes(test.function));
  const sigGen = acvp('ML-DSA-sigGen-FIPS204-tr1.json');
  const sigVer = acvp('ML-DSA-sigVer-FIPS204.json');
  const isPure = (test) => test.preHash === 'pure';
  const isInternal = (test) => test.signatureInterface === 'internal';

  onEachBackend((backend) => {
    it.each([...acvp('ML-KEM-keyGen-FIPS203.json'), ...acvp('ML-DSA-keyGen-FIPS204.json')])(
      `makes the key of ${NAME}`,
      async (test) => {
        const fromSeed = await privateKeyFromRaw(rowOf(test), hex(test.seed ?? test.d + test.z));
        const fromExpanded = await privateKeyFromExpanded(rowOf(test), hex(test.sk ?? test.dk));
        expectBytes(fromSeed.publicKey.raw, hex(test.pk ?? test.ek));
        expectBytes(fromExpanded.publicKey.raw, hex(test.pk ?? test.ek));
      },
    );

    it.each(kemCases('encapsulation', 'decapsulation'))(`reaches the secret of $function ${NAME}`, async (test) => {
      const key = await privateKeyFromRaw(rowOf(test), hex(test.keyFormat === 'seed' ? test.d + test.z : test.dk));
      expectBytes(await decapsulate(key, hex(test.c)), hex(test.k));
      // Only noble takes its randomness from the caller.
      if (test.m && backend === 'noble')
        expectBytes(nobleOf(test).encapsulate(hex(test.ek), hex(test.m)).cipherText, hex(test.c));
    });

    it.each(kemCases('encapsulationKeyCheck'))(`judges the public key of ${NAME}`, async (test) => {
      expect(await isAccepted(publicKeyFromRaw(rowOf(test), hex(test.ek)))).toBe(test.testPassed);
    });

    it.each(kemCases('decapsulationKeyCheck'))(`judges the private key of ${NAME}`, async (test) => {
      expect(await isAccepted(privateKeyFromExpanded(rowOf(test), hex(test.dk)))).toBe(test.testPassed);
    });

    it.each(sigGen.filter(isPure))(`agrees with the signature of ${NAME}`, async (test) => {
      const key = await privateKeyFromRaw(rowOf(test), hex(test.seed ?? test.sk));
      const [message, context] = [hex(test.message), hex(test.context)];
      expect(await verify(key.publicKey, message, hex(test.signature), context)).toBe(true);
      expect(await verify(key.publicKey, message, await sign(key, message, context), context)).toBe(true);
      if (backend === 'noble')
        expectBytes(
          nobleOf(test).sign(message, secretKeyOf(test), { context, ...entropyOf(test) }),
          hex(test.signature),
        );
    });

    it.each(sigVer.filter(isPure))(`judges the signature of ${NAME}`, async (test) => {
      const key = await publicKeyFromRaw(rowOf(test), hex(test.pk));
      expect(await verify(key, hex(test.message), hex(test.signature), hex(test.context))).toBe(test.testPassed);
    });
  });

  const secretKeyOf = (test) => (test.sk ? hex(test.sk) : nobleOf(test).keygen(hex(test.seed)).secretKey);
  const entropyOf = (test) => ({ extraEntropy: test.deterministic ? false : hex(test.rnd) });

  describe('on noble, through functions that Node does not expose', () => {
    it.each(sigGen.filter(isInternal))(`makes the internal signature of ${NAME}`, (test) => {
      const options = { externalMu: test.externalMu, ...entropyOf(test) };
      expectBytes(
        nobleOf(test).internal.sign(hex(test.mu ?? test.message), secretKeyOf(test), options),
        hex(test.signature),
      );
    });

    it.each(sigVer.filter(isInternal))(`judges the internal signature of ${NAME}`, (test) => {
      const { internal } = nobleOf(test);
      const isValid = internal.verify(hex(test.signature), hex(test.mu ?? test.message), hex(test.pk), {
        externalMu: test.externalMu,
      });
      expect(isValid).toBe(test.testPassed);
    });

    it.each(acvp('SLH-DSA-keyGen-FIPS205.json'))(`makes the key of ${NAME}`, async (test) => {
      const { secretKey } = nobleOf(test).keygen(hex(test.skSeed + test.skPrf + test.pkSeed));
      expectBytes(secretKey, hex(test.sk));
      expectBytes((await privateKeyFromRaw(rowOf(test), secretKey)).publicKey.raw, hex(test.pk));
    });
  });
});
