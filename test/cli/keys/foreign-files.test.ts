// Key files as other programs write them.
import { createPrivateKey, createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { generateX25519Identity, identityToRecipient } from 'age-encryption';
import { Integer, ObjectIdentifier, OctetString, Sequence } from 'asn1js';
import forge from 'node-forge';
import { describe, expect, test } from 'vitest';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import * as mlDsa from '../../../shared/crypto/schemes/noble-ml-dsa.ts';
import * as mlKem from '../../../shared/crypto/schemes/noble-ml-kem.ts';
import { readKey, writePrivateKey, writePublicKey } from '../../../shared/formats/pem.ts';
import { writeCertificates } from '../../../shared/x509/certificate.ts';
import { issue } from '../../shared/x509/issuing.ts';
import { clientCertificates } from '../../support/client-certificates.ts';
import { manifest, secretManifest, withInput } from '../../support/offline.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, ok, refusal, run } from './shell.ts';

inScratchFolder();

const read = (path) => readFileSync(path, 'utf8');
const rsa = clientCertificates(['client']).clients[0];

describe('keys that cannot be used', () => {
  test('are skipped by decrypt, in one file or among several, but never as recipients', async () => {
    await ok('keygen --format age --out pq');
    await ok('keygen -a ML-DSA-44 --out signing');
    const classical = await generateX25519Identity();
    writeFileSync('classical', classical);
    writeFileSync('mixed', `# two keys\n${classical}\n${read('pq')}`);
    writeFileSync('mixed.pub', `${await identityToRecipient(classical)}\n${read('pq.pub')}`);
    await ok('encrypt -k pq.pub --out file.age', { stdin: 'hello' });

    for (const keys of ['mixed', 'classical -k signing -k pq']) {
      expect((await ok(`decrypt file.age -k ${keys}`)).stdout).toBe('hello');
    }
    expect(await refusal(1, 'decrypt file.age -k classical')).toContain('classical X25519');
    expect(await refusal(1, 'encrypt -k mixed.pub', { stdin: 'hello' })).toContain('one of the keys in "mixed.pub"');
    expect((await run('inspect mixed')).stderr).toContain('One of the keys in "mixed" is left out');
  });

  test('are skipped by verify in a JWK set, and by sign in a PEM file', async () => {
    await ok('keygen -a ML-DSA-44 --out key');
    const ours = JSON.parse((await ok('convert key.pub --to jwk')).stdout);
    writeFileSync(
      'set',
      JSON.stringify({ keys: [new X509Certificate(rsa.cert).publicKey.export({ format: 'jwk' }), ours] }),
    );
    appendFileSync('key', rsa.key);
    await ok('sign -k key --out signature', { stdin: 'hello' });
    expect((await ok('verify -k set -s signature', { stdin: 'hello' })).stdout).toContain('Valid');
  });
});

describe.each([
  ['ML-DSA-44', mlDsa],
  ['ML-KEM-768', mlKem],
])('a private %s key', async (name, { expandSeed }) => {
  const algorithm = findAlgorithm(name);
  const { raw: seed, publicKey } = await generateKeyPair(algorithm);
  const expanded = expandSeed(algorithm, seed);
  const octets = (...parts) => new OctetString({ valueHex: Buffer.concat(parts) });
  const identifier = new Sequence({ value: [new ObjectIdentifier({ value: algorithm.oid })] });
  const pkcs8 = (body) =>
    Buffer.from(new Sequence({ value: [new Integer({ value: 0 }), identifier, octets(body)] }).toBER());
  const withPublicKey = (raw) => Buffer.from(octets(expanded, raw).toBER());

  test.each(Object.entries({ 'bare-seed': seed, 'bare-priv': expanded, oqskeypair: withPublicKey(publicKey.raw) }))(
    'is read in the layout %s, as OpenSSL reads it',
    async (_layout, body) => {
      const key = pkcs8(body);
      const theirs = createPublicKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
      expect(theirs.export({ type: 'spki', format: 'pem' })).toBe(Buffer.from(writePublicKey(publicKey)).toString());
      expect(Buffer.from((await readKey(key)).publicKey.raw)).toEqual(Buffer.from(publicKey.raw));
    },
  );

  test('is refused with the public half of another', async () => {
    const other = (await generateKeyPair(algorithm)).publicKey;
    await expect(readKey(pkcs8(withPublicKey(other.raw)))).rejects.toMatchObject({ code: 'inconsistent_key' });
  });
});

describe('a key that OpenSSL encrypted', () => {
  const { privateKey, publicKey } = generateKeyPairSync('ml-dsa-44');
  const encrypted = (format, cipher) => privateKey.export({ type: 'pkcs8', format, cipher, passphrase: 'blå bær' });
  const expected = publicKey.export({ type: 'spki', format: 'pem' });

  test.each([
    ['pem', 'aes-256-cbc'],
    ['der', 'aes-128-cbc'],
    ['pem', 'des-ede3-cbc'],
  ])('as %s with %s opens with --passphrase-file', async (format, cipher) => {
    writeFileSync('key', encrypted(format, cipher));
    expect((await ok('convert key --public --passphrase-file -', { stdin: 'blå bær\r\n' })).stdout).toBe(expected);
    expect(await refusal(1, 'inspect key --passphrase-file -', { stdin: 'other' })).toContain(
      'The passphrase is wrong',
    );
  });

  test('asks on a terminal, and elsewhere names the flag', async () => {
    writeFileSync('key', encrypted('pem', 'aes-256-cbc'));
    const typed = { stdin: new Readable({ read() {} }), terminal: ['stdin'] };
    typed.stdin.push('blå bær\r');
    expect(await run('convert key --public', typed)).toMatchObject({
      stdout: expected,
      stderr: 'Passphrase for "key": \n',
    });
    expect(await refusal(2, 'convert key')).toContain('Add --passphrase-file');
  });
});

test('inspect shows a key and every certificate beside it, a classical one too', async () => {
  const root = await issue('ML-DSA-65', { role: 'ca' });
  const { key, certificate } = await issue('ML-DSA-44', { parent: root });
  writeFileSync(
    'all.pem',
    Buffer.concat([writePrivateKey(key), writeCertificates([certificate, root.certificate]), Buffer.from(rsa.cert)]),
  );
  expect(await json('inspect all.pem')).toMatchObject([
    { type: 'private key' },
    {
      algorithm: 'ML-DSA-44',
      signatureAlgorithm: 'ML-DSA-65',
      keyUsage: ['digitalSignature'],
      extendedKeyUsage: ['serverAuth', 'clientAuth'],
    },
    { algorithm: 'ML-DSA-65', keyUsage: expect.arrayContaining(['keyCertSign']) },
    { algorithm: 'RSA-2048', signatureAlgorithm: 'sha256WithRSAEncryption' },
  ]);
});

describe('a file that is no key', () => {
  const { asn1, pkcs7, pkcs12, pki } = forge;
  const der = (node) => Buffer.from(asn1.toDer(node).getBytes(), 'binary');
  const [key, certificate] = [pki.privateKeyFromPem(rsa.key), pki.certificateFromPem(rsa.cert)];
  const request = Object.assign(pki.createCertificationRequest(), { publicKey: certificate.publicKey });
  request.sign(key);
  const bundle = pkcs7.createSignedData();
  bundle.addCertificate(certificate);

  async function importing(content, fields) {
    const secret = secretManifest('given', {
      data: Object.fromEntries(['tls.key', 'tls.crt'].map((entry) => [entry, Buffer.from(content).toString('base64')])),
    });
    const resource = manifest(fields ? 'qc' : 'qskp', 'imported', { ...fields, importFrom: { name: 'given' } });
    return (await withInput(['validate'], [secret, resource])).stdout;
  }

  test.each([
    ['a PKCS#12 file. Unpack it', der(pkcs12.toPkcs12Asn1(key, certificate, 'pw'))],
    ['a certificate signing request', pki.certificationRequestToPem(request)],
    ['a certificate signing request', der(pki.certificationRequestToAsn1(request))],
    ['a PKCS#7 bundle', der(bundle.toAsn1())],
    ['a Java keystore', Buffer.from('feedfeed00000002', 'hex')],
  ])('is called %s (%#) by the CLI and by importFrom', async (words, content) => {
    expect(await refusal(1, 'inspect -', { stdin: content })).toContain(words);
    expect(await importing(content)).toContain(words);
    expect(await importing(content, { certType: 'ca' })).toContain(words);
  });

  test.each([
    ['jwk', 'a JWK. Convert it to PEM'],
    ['age', 'an age key. Convert it to PEM'],
  ])('for importFrom, in the format %s, is named', async (format, words) => {
    expect(await importing((await ok(`keygen --format ${format} --out -`)).stdout)).toContain(words);
  });
});

test.each(['', ' --armor'])('an age file that is taken for an HPKE message is named%s', async (armor) => {
  await ok('keygen --out key');
  await ok(`encrypt -k key --out file${armor}`, { stdin: 'hello' });
  expect(await refusal(1, 'decrypt file -k key --format hpke')).toContain('This is an age file');
});
