import { PrivateKey, PrivateKeyInfo } from '@peculiar/asn1-pkcs8';
import { AsnConvert } from '@peculiar/asn1-schema';
import { AlgorithmIdentifier, SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import { OctetString, Primitive } from 'asn1js';
import { describe, expect, it } from 'vitest';
import { toHex } from '../../../shared/bytes.ts';
import { KEY_ALGORITHMS } from '../../../shared/crypto/algorithms.ts';
import { parseKey } from '../../../shared/formats/asn1.ts';
import { toPkcs8, toSpki, matchPrefix } from '../../../shared/crypto/der-prefixes.ts';

const filled = (length, byte) => new Uint8Array(length).fill(byte);
const encoded = (structure) => toHex(new Uint8Array(AsnConvert.serialize(structure)));

describe.each(KEY_ALGORITHMS)('the DER prefixes of $name', (algorithm) => {
  const identifier = new AlgorithmIdentifier({ algorithm: algorithm.oid });
  const [publicKey, raw] = [filled(algorithm.publicKeyLength, 1), filled(algorithm.privateKeyLength, 2)];
  const pkcs8 = (body) =>
    encoded(new PrivateKeyInfo({ privateKeyAlgorithm: identifier, privateKey: new PrivateKey(body) }));

  it('are what the ASN.1 library writes', () => {
    const spki = new SubjectPublicKeyInfo({ algorithm: identifier, subjectPublicKey: publicKey.buffer });
    expect(toHex(toSpki(algorithm, publicKey))).toBe(encoded(spki));

    // Falcon's private keys are checked against Bouncy Castle itself.
    if (algorithm.family === 'Falcon') return;
    let body = raw;
    if (algorithm.expandedKeyLength) {
      body = new Primitive({ idBlock: { tagClass: 3, tagNumber: 0 }, valueHex: raw }).toBER();
      const expanded = filled(algorithm.expandedKeyLength, 3);
      expect(toHex(toPkcs8(algorithm, expanded))).toBe(pkcs8(new OctetString({ valueHex: expanded }).toBER()));
    }
    expect(toHex(toPkcs8(algorithm, raw))).toBe(pkcs8(body));
  });

  it('are read alike with and without that library', () => {
    const ders = [toSpki(algorithm, publicKey), ...(algorithm.family === 'Falcon' ? [] : [toPkcs8(algorithm, raw)])];
    for (const der of ders) expect(matchPrefix(new Uint8Array(der))).toEqual(parseKey(new Uint8Array(der)));
  });
});
