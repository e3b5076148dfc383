import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import * as peculiar from '@peculiar/x509';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { directOperations } from '../../../shared/crypto/operations.ts';
import { readKey, writePrivateKey } from '../../../shared/formats/pem.ts';
import { isIssuedBy, readCertificates, writeCertificates } from '../../../shared/x509/certificate.ts';
import { parseAltName } from '../../../shared/x509/names.ts';
import { subjectProblems } from '../../../shared/x509/subject.ts';
import { issue } from './issuing.ts';

const { digitalSignature, keyCertSign, cRLSign, keyEncipherment } = peculiar.KeyUsageFlags;
const root = await issue('ML-DSA-44', { role: 'ca' });
const leafWith = (request) => issue('ML-DSA-44', { parent: root, ...request });
const parsed = ({ certificate }) => new peculiar.X509Certificate(certificate.der);
const extensionOf = (issued, name) => parsed(issued).getExtension(peculiar[`${name}Extension`]);

describe('a chain of mixed algorithms', async () => {
  const intermediate = await issue('MLDSA65-Ed25519', { role: 'ca', parent: root });
  const leaf = await issue('Falcon512', { parent: intermediate });

  it('links each certificate to its issuer and to no other', async () => {
    const impostor = await issue('ML-DSA-44', {
      role: 'ca',
      subject: { commonName: root.certificate.subject.slice(3) },
    });
    const links = [
      [root, root],
      [intermediate, root],
      [leaf, intermediate],
      [leaf, root],
      [intermediate, impostor],
    ];
    const verdicts = links.map(([child, parent]) =>
      isIssuedBy(child.certificate, parent.certificate, directOperations),
    );
    expect(await Promise.all(verdicts)).toEqual([true, true, true, false, false]);
    expect(extensionOf(leaf, 'AuthorityKeyIdentifier').keyId).toBe(
      extensionOf(intermediate, 'SubjectKeyIdentifier').keyId,
    );
  });

  it('is written and read in order, beside a key', async () => {
    const chain = [leaf.certificate, intermediate.certificate];
    expect(await readCertificates(Buffer.concat([writePrivateKey(leaf.key), writeCertificates(chain)]))).toEqual(chain);
  });

  it('lets only its CAs sign certificates, and its leaf serve both ends of TLS', () => {
    expect(extensionOf(intermediate, 'BasicConstraints')).toMatchObject({ ca: true, critical: true });
    expect(extensionOf(intermediate, 'KeyUsages')).toMatchObject({
      usages: digitalSignature | keyCertSign | cRLSign,
      critical: true,
    });
    expect(extensionOf(intermediate, 'ExtendedKeyUsage')).toBeNull();
    expect(extensionOf(leaf, 'BasicConstraints').ca).toBe(false);
    expect(extensionOf(leaf, 'KeyUsages').usages).toBe(digitalSignature);
    expect([...extensionOf(leaf, 'ExtendedKeyUsage').usages]).toEqual([
      peculiar.ExtendedKeyUsage.serverAuth,
      peculiar.ExtendedKeyUsage.clientAuth,
    ]);
  });

  it('has distinct, positive serial numbers of 20 bytes', () => {
    const serials = [root, intermediate, leaf].map(({ certificate }) => certificate.serialNumber);
    expect(new Set(serials).size).toBe(3);
    for (const serial of serials) expect(serial).toMatch(/^[4-7][0-9a-f]{39}$/);
  });
});

describe('names', () => {
  it('are issued each as its own sort, once', async () => {
    const long = `${'a'.repeat(60)}.${'b'.repeat(15)}.com`;
    const texts = [
      long,
      long,
      '2001:0DB8:0:0:0:0:0:1',
      '10.0.0.1',
      'spiffe://example.org/a',
      'ops@example.org',
      'bücher.example',
    ];
    const { certificate } = await leafWith({ altNames: texts.map(parseAltName) });
    expect(new X509Certificate(certificate.der).subjectAltName.split(', ')).toEqual([
      `DNS:${long}`,
      'IP Address:2001:DB8:0:0:0:0:0:1',
      'IP Address:10.0.0.1',
      'URI:spiffe://example.org/a',
      'email:ops@example.org',
      'DNS:xn--bcher-kva.example',
    ]);
    expect(certificate.altNames).toEqual(texts.slice(1).map(parseAltName));
  });

  it('match the address that was typed, in any notation', async () => {
    const addresses = [...fc.sample(fc.ipV6(), { seed: 1, numRuns: 50 }), '::', '::1', '1::', '::ffff:10.0.0.1'];
    const { certificate } = await leafWith({ altNames: addresses.map(parseAltName) });
    for (const address of addresses) expect(new X509Certificate(certificate.der).checkIP(address)).toBe(address);
  });

  it('stay text in the subject, one attribute each', async () => {
    const check = async (commonName) => {
      const { certificate } = await leafWith({ subject: { commonName, locality: 'Zürich', country: 'NO', state: '' } });
      expect({ ...new X509Certificate(certificate.der).toLegacyObject().subject }).toEqual({
        C: 'NO',
        L: 'Zürich',
        CN: commonName,
      });
    };
    const examples = ['Ops, Inc. + Co=1', '#0c0141', ' "a\\" ', '🔑'.repeat(64), '-----BEGIN A-----'].map((text) => [
      text,
    ]);
    await fc.assert(fc.asyncProperty(fc.string({ minLength: 1, maxLength: 64 }), check), {
      seed: 1,
      numRuns: 30,
      examples,
    });
  });

  it('are refused, all at once, where X.509 cannot hold them', async () => {
    const subject = { commonName: 'a'.repeat(65), country: 'Norway', organization: 'a\nb' };
    expect(subjectProblems(subject).map(({ field }) => field)).toEqual(['country', 'organization', 'commonName']);
    await expect(leafWith({ subject })).rejects.toThrow('subjectAltNames');
  });
});

it('keeps dates on both sides of 2050, where their encoding changes', async () => {
  const { certificate } = await leafWith({
    notBefore: new Date('2049-12-31T23:59:59.900Z'),
    notAfter: new Date('2050-01-01T00:00:00.500Z'),
  });
  const { validFromDate, validToDate } = new X509Certificate(certificate.der);
  expect([validFromDate, validToDate]).toEqual([new Date('2049-12-31T23:59:59Z'), new Date('2050-01-01T00:00:00Z')]);
  expect([certificate.notBefore, certificate.notAfter]).toEqual([validFromDate, validToDate]);
});

it('gives the usages asked for in place of the default', async () => {
  const leaf = await leafWith({ usages: ['codeSigning'] });
  expect([...extensionOf(leaf, 'ExtendedKeyUsage').usages]).toEqual([peculiar.ExtendedKeyUsage.codeSigning]);
});

it('certifies a KEM key for key encipherment only, and only under a CA', async () => {
  const leaf = await issue('ML-KEM-768', { parent: root });
  expect(extensionOf(leaf, 'KeyUsages').usages).toBe(keyEncipherment);
  expect(extensionOf(leaf, 'ExtendedKeyUsage')).toBeNull();
  await expect(issue('ML-KEM-768')).rejects.toThrow('ML-KEM-768 cannot sign');
  await expect(issue('ML-KEM-768', { role: 'ca', parent: root })).rejects.toThrow('ML-KEM-768 cannot sign');
});

it('refuses an issuer that is no CA or has the wrong key, and an empty lifetime', async () => {
  const leaf = await leafWith();
  await expect(leafWith({ parent: leaf })).rejects.toThrow('is not a CA');
  await expect(leafWith({ parent: { ...root, key: leaf.key } })).rejects.toThrow('does not belong');
  await expect(leafWith({ notAfter: new Date(0) })).rejects.toThrow('must end after');
});

it("counts down an imported CA's path length", async () => {
  const limited = { ...root, certificate: { ...root.certificate, pathLength: 1 } };
  const last = await leafWith({ role: 'ca', parent: limited });
  expect(last.certificate.pathLength).toBe(0);
  await expect(leafWith({ role: 'ca', parent: last })).rejects.toThrow('path length of 0');
  expect((await leafWith({ parent: last })).certificate.isCA).toBe(false);
});

it('says so when it is given a certificate for a key, or a key for a certificate', async () => {
  await expect(readKey(root.certificate.der)).rejects.toThrow('This is a certificate');
  await expect(readCertificates(writePrivateKey(root.key))).rejects.toThrow('not an X.509 certificate');
});
