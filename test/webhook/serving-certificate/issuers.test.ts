import { X509Certificate } from 'node:crypto';
import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fileIssuer } from '../../../webhook/serving-certificate/file-issuer.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';

const HOST = `${'service'.repeat(9)}.${'namespace'.repeat(7)}.svc`;
const onDay = (day, host = HOST) => selfSignedIssuer(host, () => new Date(Date.UTC(2030, 0, 1 + day)));
const [first, second, misnamed] = await Promise.all([
  onDay(0).issue(),
  onDay(1).issue(),
  onDay(0, 'other.svc').issue(),
]);

describe('a certificate of our own', () => {
  it('names the longest Service, is signed by its CA, and is valid on a clock that is behind', () => {
    const [leaf, ca] = [first.certificate, first.ca].map((pem) => new X509Certificate(pem));
    expect(leaf.checkHost(HOST)).toBe(HOST);
    expect([leaf.checkIssued(ca), leaf.verify(ca.publicKey), leaf.ca]).toEqual([true, true, false]);
    expect(leaf.validFromDate).toEqual(new Date('2029-12-31T23:00:00Z'));
  });

  it('is renewed with a month to spare, or when the Service has another name', async () => {
    expect(await Promise.all([59, 60, 400].map((day) => onDay(day).shouldRenew(first)))).toEqual([false, true, true]);
    expect(await onDay(0).shouldRenew(misnamed)).toBe(true);
  });
});

describe('a certificate from files', () => {
  const filesOf = ({ ca, certificate, key }) => ({ 'ca.crt': ca, 'tls.crt': certificate, 'tls.key': key });
  const issuerOf = (read) => fileIssuer('/tls', HOST, async (path) => read(basename(path)));
  const holding = (serving) => issuerOf((name) => filesOf(serving)[name]);

  it('is taken as it is, and again when the certificate or the CA changes', async () => {
    expect(await holding(first).issue()).toEqual(first);
    const offers = [first, second, { ...first, ca: Buffer.concat([first.ca, second.ca]) }];
    expect(await Promise.all(offers.map((offer) => holding(offer).shouldRenew(first)))).toEqual([false, true, true]);
  });

  it.each([
    ['ca.crt is empty', { ca: Buffer.alloc(0) }],
    ['tls.key does not belong to tls.crt', { key: second.key }],
    ['tls.crt is for another name', misnamed],
  ])('is refused when %s', async (cause, change) => {
    await expect(holding({ ...first, ...change }).issue()).rejects.toThrow(
      `cannot be used: ${cause}. The folder must hold`,
    );
  });

  it('is refused when the files are swapped between two reads', async () => {
    const swapped = issuerOf(
      (
        (reads) => (name) =>
          filesOf(reads++ < 2 ? first : second)[name]
      )(0),
    );
    await expect(swapped.issue()).rejects.toThrow(/changed while being read/);
  });
});
