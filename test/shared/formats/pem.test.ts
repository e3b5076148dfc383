import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { PrivateKey, PrivateKeyInfo } from '@peculiar/asn1-pkcs8';
import { AsnConvert } from '@peculiar/asn1-schema';
import { BitString, Integer, OctetString, Primitive, Sequence, fromBER } from 'asn1js';
import { describe, expect, it } from 'vitest';
import { fromText, toHex, toText } from '../../../shared/bytes.ts';
import { KEY_ALGORITHMS, findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { checkKeyPair, generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { privateKeyFromExpanded } from '../../../shared/crypto/raw-keys.ts';
import { expandSeed as expandDsa } from '../../../shared/crypto/schemes/noble-ml-dsa.ts';
import { expandSeed as expandKem } from '../../../shared/crypto/schemes/noble-ml-kem.ts';
import { keyToDer } from '../../../shared/formats/der.ts';
import {
  MAX_FILE_BYTES,
  readKey,
  readPrivateKey,
  readPublicKey,
  writePemBlock,
  writePrivateKey,
  writePublicKey,
} from '../../../shared/formats/pem.ts';
import { onEachBackend } from '../crypto/backends.ts';

const newKey = (name) => generateKeyPair(findAlgorithm(name));
const key = await newKey('ML-KEM-768');
const [pem, publicPem] = [writePrivateKey(key), writePublicKey(key.publicKey)].map(toText);
const octets = (valueHex) => new OctetString({ valueHex });

function withBody(key, body) {
  const info = AsnConvert.parse(keyToDer(key), PrivateKeyInfo);
  info.privateKey = new PrivateKey(body);
  return new Uint8Array(AsnConvert.serialize(info));
}

describe('a key file as people save it', () => {
  it.each([
    ['DER', keyToDer(key)],
    ['CRLF', fromText(pem.replaceAll('\n', '\r\n'))],
    ['a byte-order mark', fromText(`\uFEFF${pem}`)],
    ['UTF-16', Buffer.from(`\uFEFF${pem}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${pem}`, 'utf16le').swap16()],
    ['text above and below', fromText(`0 Bag Attributes\n  name: ø\n${pem}the end`)],
    ['indentation', fromText(pem.replace(/^/gm, '    '))],
    ['one line', fromText(pem.replaceAll('\n', ' '))],
    ['its public key first', fromText(publicPem + pem)],
  ])('reads the same with %s', async (_, bytes) => {
    const before = toHex(bytes);
    expect(await readPrivateKey(bytes)).toEqual(key);
    expect(toHex(bytes)).toBe(before);
  });
});

describe('what is not the key asked for', () => {
  const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const rsa = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const locked = { cipher: 'aes-256-cbc', passphrase: 'passphrase' };

  describe.each(['pem', 'der'])('as %s', (format) => {
    it.each([
      [ec.publicKey, { type: 'spki' }, 'classical EC key'],
      [ec.privateKey, { type: 'pkcs8' }, 'classical EC key'],
      [ec.privateKey, { type: 'sec1' }, 'classical EC key'],
      [rsa.privateKey, { type: 'pkcs1' }, 'classical RSA key'],
      [generateKeyPairSync('ed25519').privateKey, { type: 'pkcs8' }, 'classical Ed25519 key'],
      [createPrivateKey(pem), { type: 'pkcs8', ...locked }, 'encrypted with a passphrase'],
    ])('is named (%#)', async (keyObject, options, words) => {
      await expect(readKey(Buffer.from(keyObject.export({ format, ...options })))).rejects.toThrow(words);
    });
  });

  it.each([
    [writePemBlock({ label: 'ML-KEM-768 SECRET KEY', der: key.raw }), 'qubessec migrate'],
    [writePemBlock({ label: 'Kyber1024 PUBLIC KEY', der: key.raw }), 'qubessec migrate'],
    [writePemBlock({ label: 'CERTIFICATE', der: key.raw }), 'This is a certificate'],
    [fromText(pem.slice(0, -30)), 'has no END line'],
    [fromText(pem.replace('\nM', '\n!')), 'not valid base64'],
    [fromText(pem + pem), 'more than one'],
    [Buffer.concat([keyToDer(key), Uint8Array.of(0)]), 'not a key'],
    [new Uint8Array(), 'not a key'],
    [new Uint8Array(MAX_FILE_BYTES + 1), 'may have 1048576'],
  ])('is explained (%#)', async (bytes, words) => {
    await expect(readKey(bytes)).rejects.toThrow(words);
  });

  it('is refused when it is the other half', async () => {
    await expect(readPublicKey(fromText(pem))).rejects.toThrow('This is a private key');
    await expect(readPublicKey(fromText(publicPem + pem))).rejects.toThrow('This is a private key');
    await expect(readPrivateKey(fromText(publicPem))).rejects.toThrow('This is a public key');
  });

  it('is refused when its public key has the wrong length', async () => {
    const spki = fromBER(keyToDer(key.publicKey)).result;
    spki.valueBlock.value[1] = new BitString({ valueHex: key.publicKey.raw.subarray(1) });
    await expect(readKey(new Uint8Array(spki.toBER()))).rejects.toThrow('1183 bytes instead of 1184');
  });
});

onEachBackend(() => {
  describe.each(KEY_ALGORITHMS.filter((row) => row.expandedKeyLength))('a private $name key', (algorithm) => {
    const expand = ({ raw }) => (algorithm.type === 'kem' ? expandKem : expandDsa)(algorithm, raw);
    const both = (key, expanded) => withBody(key, new Sequence({ value: [octets(key.raw), octets(expanded)] }).toBER());

    it('is kept as its seed when it comes in both forms, unless they disagree', async () => {
      const [key, other] = [await generateKeyPair(algorithm), await generateKeyPair(algorithm)];
      expect(await readPrivateKey(both(key, expand(key)))).toEqual(key);
      await expect(readPrivateKey(both(key, expand(other)))).rejects.toMatchObject({ code: 'inconsistent_key' });
    });

    it('stays expanded when it has no seed', async () => {
      const key = await generateKeyPair(algorithm);
      const der = withBody(key, octets(expand(key)).toBER());
      const read = await readPrivateKey(der);
      await checkKeyPair(read);
      expect(read.publicKey).toEqual(key.publicKey);
      expect(toHex(keyToDer(read))).toBe(toHex(der));
    });

    it('is refused when its expanded form is damaged', async () => {
      const expanded = expand(await generateKeyPair(algorithm));
      // The secret vector and the hash of the public key; for ML-DSA also the end of t0.
      for (const at of algorithm.type === 'kem' ? [1, expanded.length - 40] : [70, 200, expanded.length - 2]) {
        const damaged = expanded.map((byte, index) => (index === at ? byte ^ 8 : byte));
        await expect(privateKeyFromExpanded(algorithm, damaged)).rejects.toMatchObject({ code: 'inconsistent_key' });
      }
    });

    it('is not taken for a seed under the tag of an expanded key', async () => {
      const key = await generateKeyPair(algorithm);
      await expect(readPrivateKey(withBody(key, octets(key.raw).toBER()))).rejects.toMatchObject({
        code: 'malformed_key',
      });
    });
  });
});

it('checks the public key that version 2 of PKCS#8 adds', async () => {
  const withPublicKey = ({ raw }) => {
    const [, identifier, body] = fromBER(keyToDer(key)).result.valueBlock.value;
    const added = new Primitive({ idBlock: { tagClass: 3, tagNumber: 1 }, valueHex: Uint8Array.of(0, ...raw) });
    return new Uint8Array(new Sequence({ value: [new Integer({ value: 1 }), identifier, body, added] }).toBER());
  };
  expect(await readPrivateKey(withPublicKey(key.publicKey))).toEqual(key);
  const other = await newKey('ML-KEM-768');
  await expect(readPrivateKey(withPublicKey(other.publicKey))).rejects.toMatchObject({ code: 'inconsistent_key' });
});

it('reads a composite key whose EC half carries its public key', async () => {
  const key = await newKey('MLDSA65-ECDSA-P256');
  const half = createPrivateKey({ key: key.raw.subarray(32), format: 'der', type: 'sec1' }).export({ format: 'jwk' });
  const full = createPrivateKey({ key: half, format: 'jwk' }).export({ format: 'der', type: 'sec1' });
  expect(full.length).toBeGreaterThan(key.raw.length - 32);
  expect(await readPrivateKey(withBody(key, Uint8Array.of(...key.raw.subarray(0, 32), ...full)))).toEqual(key);
});

it("reads a Falcon key in our layout and in oqs-provider's", async () => {
  const falcon = await newKey('Falcon512');
  expect(await readPrivateKey(writePrivateKey(falcon))).toEqual(falcon);
  const pair = octets(Uint8Array.of(...falcon.raw, ...falcon.publicKey.raw));
  expect(await readPrivateKey(withBody(falcon, pair.toBER()))).toEqual(falcon);
});
