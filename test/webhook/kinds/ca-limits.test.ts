import { beforeEach, describe, expect, it } from 'vitest';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { writeCertificates } from '../../../shared/x509/certificate.ts';
import { issueCertificate } from '../../../shared/x509/issue.ts';
import { readLedger } from '../../../webhook/secrets/ledger.ts';
import { CertificateCluster, certificatesIn, foreignCA, handshake, sourceOf } from '../../support/certificates.ts';
import { resource } from '../../support/memory-cluster.ts';
import { refusalOf, signingKey } from '../../support/resources.ts';

const KIND = 'QuantumCertificate';
const alice = { username: 'alice' };
const shop = { namespace: 'shop' };
const limits = {
  dnsNames: ['*.{namespace}.svc', 'www.example.org'],
  uris: ['spiffe://example.org/ns/{namespace}/*', 'https://example.org/*/home'],
  ipAddresses: ['10.1.0.0/16', '2001:db8::1'],
  emailAddresses: ['{namespace}@example.org', '*@mail.example.org'],
  usages: ['serverAuth', 'clientAuth'],
  maxDuration: '720h',
};
const OUTSIDE = 'is outside the limits of CA "root"';

let cluster;
beforeEach(async () => {
  cluster = new CertificateCluster();
  cluster.grant('system:serviceaccount:shop:default', 'use', KIND, 'default');
  await cluster.ca('root', { limits });
});

/** A leaf in the namespace shop, which the limits allow unless `spec` says otherwise. */
const inShop = (spec = {}, parent = 'root') =>
  cluster.leaf('leaf', `default/${parent}`, { subjectAltNames: ['api.shop.svc'], durationDays: 30, ...spec }, shop);
const foreignName = { subjectAltNames: ['api.bank.svc'] };

describe("a CA's limits", () => {
  it('take an empty maxDuration, as a template writes it, for none', async () => {
    await cluster.ca('root', { limits: { ...limits, maxDuration: '' } });
    expect((await inShop({ durationDays: 90 })).object.status.status).toBe('Success');
    expect(await refusalOf(inShop({ ...foreignName, revision: 2 }))).toContain(OUTSIDE);
  });

  it('allow the names that they list', async () => {
    const subjectAltNames = [
      ...['api.shop.svc', '*.shop.svc', 'db-0.db.shop.svc', 'WWW.example.org', '10.1.2.3', '2001:DB8:0::1'],
      ...[
        'spiffe://example.org/ns/shop/sa/api',
        'https://example.org/ann/home',
        'shop@example.org',
        'a@mail.example.org',
      ],
    ];
    expect((await inShop({ subjectAltNames })).object.status.status).toBe('Success');
  });

  it.each([
    ...['api.bank.svc', 'shop.svc', 'apishop.svc', '*.svc', '*.example.org', '10.2.0.1', '::ffff:10.1.0.1'],
    ...['spiffe://example.org/ns/bank/sa/api', 'spiffe://example.org/ns/shop2/sa/api', 'spiffe://example.org/ns/shop'],
    ...['spiffe://example.org/ns/shop/../bank/sa/api', 'spiffe://example.org/ns/shop/%2e%2e/bank'],
    ...[
      'https://example.org/a/b/home',
      'https://example.org/admin?/home',
      'bank@example.org',
      'a@evilmail.example.org',
    ],
  ])('refuse %s', async (name) => {
    const refusal = await refusalOf(inShop({ subjectAltNames: ['api.shop.svc', name] }));
    expect(refusal).toMatch(/has 1 problem:\n {2}spec.subjectAltNames: .* is outside the limits of CA "root"/);
  });

  it.each(['api.bank.svc', 'w*.bank.svc', '10.2.0.1', 'spiffe://example.org/ns/bank/sa/api', 'ceo@example.org'])(
    'refuse %s as a common name',
    async (commonName) => {
      expect(await refusalOf(inShop({ commonName }))).toMatch(/spec.commonName: .* is outside the limits/);
    },
  );

  it('refuse a type of name that has no list, a usage and a lifetime, all at once', async () => {
    await cluster.change('root', { limits: { ...limits, ipAddresses: undefined } });
    const spec = { subjectAltNames: ['10.1.0.1'], usages: ['codeSigning'], durationDays: undefined, duration: '721h' };
    expect(await refusalOf(inShop(spec))).toMatch(
      /3 problems:\n.*duration: 721h .*at most 720h.\n.*They list no ipAddresses.*\n.*"codeSigning" .*serverAuth, clientAuth/,
    );
  });

  it("hold in the CA's own namespace, and for the default usages", async () => {
    await cluster.change('root', { limits: { dnsNames: ['app.example'], usages: ['clientAuth'] } });
    expect(await refusalOf(cluster.leaf('leaf', 'root'))).toContain(`"serverAuth" ${OUTSIDE}`);
  });

  it('change with no new key, and hold at the next renewal', async () => {
    await inShop();
    const [before, { status }] = [cluster.entries('root'), cluster.get(KIND, 'leaf', 'shop')];
    await cluster.change('root', { limits: { dnsNames: ['*.other.example'] } });
    expect(cluster.entries('root')).toEqual(before);
    expect(await refusalOf(cluster.renew('leaf', 'shop'))).toContain(OUTSIDE);
    expect(cluster.get(KIND, 'leaf', 'shop').status).toEqual(status);
    await cluster.change('root', { limits: undefined });
    await cluster.renew('leaf', 'shop');
    expect(cluster.get(KIND, 'leaf', 'shop').status.fingerprint).not.toBe(status.fingerprint);
    const copy = await cluster.apply(resource(KIND, 'copy', { importFrom: { name: 'root' } }));
    expect(copy.object.status).not.toHaveProperty('ancestors');
  });

  it.each([
    [{ dnsNames: ['a.*.example'] }, 'spec.limits.dnsNames[0]'],
    [{ dnsNames: ['{name}.example'] }, 'is not a pattern for this list'],
    [{ uris: ['https://example.org*'] }, 'misplaced "*"'],
    [{ emailAddresses: ['a*@example.org'] }, 'misplaced "*"'],
    [{ ipAddresses: ['10.0.0.0/33'] }, 'is not an IP address or a range'],
    [{ maxDuration: '30d' }, 'For 30 days, write 720h'],
    [{ dnsName: [] }, 'has no field "dnsName"'],
  ])('cannot be %j', async (bad, words) => {
    expect(await refusalOf(cluster.change('root', { limits: bad }))).toContain(words);
  });

  it('are only for a CA, also when they are added later', async () => {
    expect(await refusalOf(inShop({ limits }))).toContain('spec.limits: is for a CA');
    await cluster.ca('own', { certType: 'self-signed' });
    expect(await refusalOf(cluster.change('own', { limits }))).toContain('spec.limits: is for a CA');
  });
});

describe("a CA's limits cannot be escaped", () => {
  const middle = (name, parent, spec = {}) => cluster.ca(name, { parentCARef: { name: parent }, ...spec });

  it('through intermediates, even those that are older than the limits or have wider ones', async () => {
    await cluster.change('root', { limits: undefined });
    await middle('middle', 'root');
    await middle('lower', 'middle', { limits: { dnsNames: ['*.svc'] } });
    await cluster.change('root', { limits });
    expect(await refusalOf(inShop(foreignName, 'lower'))).toContain(OUTSIDE);
    expect(await refusalOf(inShop({ subjectAltNames: ['www.example.org'] }, 'lower'))).toContain('CA "lower"');
    expect(await refusalOf(middle('named', 'root', foreignName))).toContain(OUTSIDE);

    cluster.remove(KIND, 'root');
    expect(await refusalOf(inShop(foreignName, 'lower'))).toContain(OUTSIDE);
    await inShop({}, 'lower');
  });

  it('by taking the root away, or by making another of its name', async () => {
    await middle('middle', 'root');
    cluster.remove(KIND, 'root');
    cluster.remove('Secret', 'root');
    expect(await refusalOf(inShop(foreignName, 'middle'))).toContain(OUTSIDE);
    await cluster.ca('root');
    expect(await refusalOf(inShop(foreignName, 'middle'))).toContain(OUTSIDE);
  });

  it('by a new CA of that name that merely lists the same root', async () => {
    await middle('middle', 'root');
    cluster.remove(KIND, 'root');
    const source = sourceOf(foreignCA('Other', 'ML-DSA-44'));
    const roots = source['ca.crt'] + cluster.entries('root')['ca.crt'];
    await cluster.importCA('root', { ...source, 'ca.crt': roots }, { outputSecretName: 'other' });
    expect(await refusalOf(inShop(foreignName, 'middle'))).toContain(OUTSIDE);
  });

  it('through an intermediate from a release that recorded no ancestors', async () => {
    await middle('middle', 'root');
    const stored = cluster.get(KIND, 'middle');
    cluster.store({ ...stored, status: { ...stored.status, ancestors: undefined, roots: undefined } });
    expect(await refusalOf(inShop(foreignName, 'middle'))).toContain(OUTSIDE);
    cluster.remove(KIND, 'root');
    expect(await refusalOf(inShop(foreignName, 'middle'))).toContain(OUTSIDE);
  });

  it("by removing them, or creating the resource anew, without permission to read the CA's key", async () => {
    await cluster.ca('hers', {}, {}, alice);
    await cluster.change('hers', { limits });
    expect(readLedger(cluster.get('Secret', 'hers')).ledger.version).toBe(2);
    expect(await refusalOf(cluster.change('hers', { limits: undefined }, alice))).toContain(
      'may not get Secret "hers"',
    );
    cluster.remove(KIND, 'hers');
    expect(await refusalOf(cluster.ca('hers', {}, {}, alice))).toContain('may not get Secret "hers"');
    expect((await cluster.ca('hers')).warnings).toEqual([expect.stringMatching(/so they are removed: .*720h/)]);
  });

  it("by importing the CA's Secret, or that of a CA below it", async () => {
    await middle('middle', 'root');
    for (const name of ['root', 'middle']) {
      await cluster.apply(resource(KIND, `${name}-copy`, { importFrom: { name } }));
      expect(await refusalOf(inShop(foreignName, `${name}-copy`))).toContain(OUTSIDE);
    }
    cluster.remove(KIND, 'root');
    await cluster.apply(resource(KIND, 'late-copy', { importFrom: { name: 'root' } }));
    cluster.remove('Secret', 'root');
    expect(await refusalOf(inShop(foreignName, 'late-copy'))).toContain(OUTSIDE);
    const asSigningKey = signingKey('signer', { algorithm: undefined, importFrom: { name: 'middle', key: 'tls.key' } });
    expect(await refusalOf(cluster.apply(asSigningKey))).toContain('spec.importFrom');
  });
});

it('gives an OCSP responder, like an intermediate, only to those who may read the key of the CA', async () => {
  await cluster.ca('open');
  cluster.grant('alice', 'use', KIND, 'default');
  const responder = () => cluster.leaf('responder', 'open', { usages: ['serverAuth', 'OCSPSigning'] }, {}, alice);
  await cluster.leaf('plain', 'open', {}, {}, alice);
  expect(await refusalOf(responder())).toContain('may not get Secret "open"');
  cluster.grant('alice', 'get', 'Secret', 'default', 'open');
  expect((await responder()).object.status.status).toBe('Success');
});

describe('nameConstraints and maxPathLength', () => {
  it('bind even someone who has the key, because OpenSSL enforces them', async () => {
    const nameConstraints = { permitted: { dnsDomains: ['corp.example'] } };
    await cluster.ca('open');
    await cluster.leaf('outside', 'open');
    // The same key and name, with constraints.
    const key = await readPrivateKey(cluster.entries('open')['tls.key']);
    const [{ validFromDate: notBefore, validToDate: notAfter }] = certificatesIn(cluster.entries('open')['tls.crt']);
    const request = { role: 'ca', subject: { commonName: 'open' }, altNames: [], notBefore, notAfter, nameConstraints };
    const operations = cluster.services.operations();
    const constrained = await issueCertificate({ ...request, publicKey: key.publicKey, issuer: { key } }, operations);
    const leaf = cluster.entries('outside');
    expect(await handshake(leaf, { ...leaf, 'ca.crt': Buffer.from(writeCertificates([constrained])) })).toContain(
      'permitted subtree violation',
    );
  });

  it('are checked before a certificate is issued, all the way down', async () => {
    const nameConstraints = { permitted: { dnsDomains: ['example'] }, excluded: { ipRanges: ['0.0.0.0/0'] } };
    await cluster.ca('top', { nameConstraints, maxPathLength: 1 });
    await cluster.ca('middle', { parentCARef: { name: 'top' }, maxPathLength: 5 });
    expect(await refusalOf(cluster.ca('lower', { parentCARef: { name: 'middle' } }))).toContain('path length');
    expect(await refusalOf(cluster.leaf('leaf', 'middle', { subjectAltNames: ['a.org', '10.0.0.1'] }))).toMatch(
      /"a.org" is outside the name constraints of "CN=top", which permit only "example"[^]+exclude "0.0.0.0\/0"/,
    );
    await cluster.leaf('leaf', 'middle');
    expect(await handshake(cluster.entries('leaf'), cluster.entries('leaf'))).toBe('ok');
  });

  it.each([
    [{ certType: 'self-signed', maxPathLength: 0 }, 'spec.maxPathLength: is for a CA'],
    [{ nameConstraints: { permitted: { dnsDomains: [] } } }, 'lists no name'],
    [{ nameConstraints: { permitted: { dnsDomains: ['*.example.org'] } } }, '.example.org for its subdomains'],
    [{ nameConstraints: { excluded: { emailAddresses: ['*@example.org'] } } }, 'write the domain alone'],
  ])('cannot be %j', async (spec, words) => {
    expect(await refusalOf(cluster.ca('bad', spec))).toContain(words);
  });

  it('change only with a new revision', async () => {
    expect(await refusalOf(cluster.change('root', { maxPathLength: 1 }))).toContain('cannot change');
  });
});
