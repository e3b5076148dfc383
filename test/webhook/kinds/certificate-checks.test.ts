import * as x509 from '@peculiar/asn1-x509';
import { beforeEach, describe, expect, it } from 'vitest';
import {
  CertificateCluster,
  DAY,
  certificatesIn,
  extension,
  foreignCA,
  handshake,
  nameConstraints,
  sourceOf,
} from '../../support/certificates.ts';
import { NAME_CASES, subjectConstraint, underRoot, usagesOf } from '../../support/constrained-chains.ts';
import { resource } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';
import { refusalOf } from '../../support/resources.ts';

let cluster;
beforeEach(() => void (cluster = new CertificateCluster()));

const importCA = (ca) => cluster.importCA('corp', sourceOf(ca));
const policy = (spec) => cluster.store(resource('QuantumPolicy', 'rules', spec, { namespace: undefined }));
const connects = (host) => handshake(cluster.entries('leaf'), cluster.entries('leaf'), host);

describe("a CA under the company's classical root", () => {
  it.each(['ECDSA-P256', 'RSA-2048', 'Ed25519'])('of %s is imported with a warning, and works', async (algorithm) => {
    const middle = foreignCA('Middle', algorithm, { parent: foreignCA('Company', algorithm) });
    const { warnings } = await importCA(foreignCA('Issuing', 'ML-DSA-65', { parent: middle }));
    expect(warnings).toEqual([expect.stringContaining(`"CN=Company" has a classical key, ${algorithm}`)]);
    expect((await cluster.leaf('leaf', 'corp')).warnings).toEqual([]);
    expect(await connects()).toBe('ok');
    await cluster.renew('leaf');
    expect(cluster.status('leaf').issuerAlgorithms).toEqual([algorithm]);
  });

  it('is refused with a root that only has the right name, or with a classical key of its own', async () => {
    const forged = { ...sourceOf(underRoot()), 'ca.crt': foreignCA('Company', 'ECDSA-P256').pem };
    expect(await refusalOf(cluster.importCA('corp', forged))).toContain('the issuer of "O=Corp, CN=Issuing" is not in');
    expect(await refusalOf(importCA(foreignCA('Company', 'ECDSA-P256')))).toContain('This is a classical EC key');
  });

  it.each([{ minSecurityLevel: 1 }, { allowedAlgorithms: ['ML-DSA-65'] }, { compliance: 'fips' }])(
    'breaks a policy of %j, as do its leaves and their Pods',
    async (rules) => {
      await importCA(underRoot());
      await cluster.leaf('leaf', 'corp');
      policy(rules);
      const words = `breaks ${Object.keys(rules)[0]} of QuantumPolicy "rules": a CA in its chain has a classical key`;
      expect(await refusalOf(cluster.importCA('second', sourceOf(underRoot())))).toContain(`spec.importFrom: ${words}`);
      expect(await refusalOf(cluster.leaf('other', 'corp'))).toContain(`spec.parentCARef: ${words}`);
      expect(await refusalOf(cluster.send(pod({ certificate: 'leaf' })))).toContain(words);
    },
  );

  it('passes a policy with no rule about algorithms, and a weak post-quantum root is seen too', async () => {
    policy({ maxCertificateDays: 400, requireHybrid: false });
    await importCA(underRoot());
    policy({ minSecurityLevel: 3 });
    expect(await refusalOf(cluster.importCA('weak', sourceOf(underRoot({}, 'ML-DSA-44'))))).toContain(
      'ML-DSA-44 has security level 2',
    );
  });
});

describe('what a chain makes invalid', () => {
  it.each(NAME_CASES)('is refused under $title', async ({ chain, valid, invalid }) => {
    await importCA(chain());
    await cluster.leaf('leaf', 'corp', { commonName: 'A leaf', subjectAltNames: valid });
    for (const name of invalid) {
      expect(await refusalOf(cluster.leaf('bad', 'corp', { subjectAltNames: [name] }))).toContain(
        `spec.subjectAltNames: "${name}" is outside the name constraints of "CN=Company"`,
      );
    }
  });

  it('includes a common name, where there is no DNS name', async () => {
    await importCA(NAME_CASES[0].chain());
    const spec = { commonName: 'api.other.example', subjectAltNames: ['10.0.0.1'] };
    expect(await refusalOf(cluster.leaf('leaf', 'corp', spec))).toContain(
      'spec.commonName: "api.other.example" is out',
    );
  });

  it('includes a subject', async () => {
    const { warnings } = await importCA(
      underRoot({ extensions: [nameConstraints({ permitted: [subjectConstraint('corp')] })] }),
    );
    expect(warnings).toContainEqual(expect.stringContaining('of a type that Go cannot check'));
    expect(await refusalOf(cluster.leaf('leaf', 'corp'))).toContain('permit only subjects that begin with "corp"');
    await cluster.leaf('leaf', 'corp', { organization: 'CORP' });
    expect(await connects()).toBe('ok');
  });

  it("includes a usage that a CA's own usages lack", async () => {
    await importCA(underRoot({ extensions: [usagesOf('serverAuth')] }));
    expect(await refusalOf(cluster.leaf('leaf', 'corp', { usages: ['clientAuth'] }))).toContain(
      '"clientAuth" is not among the extended key usages of "CN=Company"',
    );
    expect((await cluster.leaf('leaf', 'corp')).warnings).toEqual([expect.stringContaining('"clientAuth" is not')]);
    expect(await connects()).toBe('server: INVALID_PURPOSE');
  });

  it('is a warning while a CA is not valid yet', async () => {
    const early = [expect.stringContaining('"CN=Company" is not valid before')];
    expect((await importCA(underRoot({ notBefore: new Date(Date.now() + DAY) }, 'ML-DSA-65'))).warnings).toEqual(early);
    expect((await cluster.leaf('leaf', 'corp')).warnings).toEqual(early);
    await cluster.advance(2 * DAY);
    expect((await cluster.leaf('later', 'corp')).warnings).toEqual([]);
  });

  it.each([
    ['is not a CA', () => underRoot({ constraints: { cA: false } })],
    ['allows 0 CAs below it, but has 1', () => underRoot({ constraints: { cA: true, pathLenConstraint: 0 } })],
    ['has a key that is too weak, RSA-1024', () => underRoot({}, 'RSA-1024')],
    [
      'clients do not know, 1.2.3.4',
      () => underRoot({ extensions: [extension('1.2.3.4', new x509.KeyUsage(1), true)] }),
    ],
    ['SHA-1', () => foreignCA('Issuing', 'ML-DSA-65', { parent: foreignCA('Company', 'ECDSA-P256'), hash: 'sha1' })],
    [
      'exclude subjects that begin with "Corp"',
      () => underRoot({ extensions: [nameConstraints({ excluded: [subjectConstraint('Corp')] })] }),
    ],
  ])('keeps a chain from being imported: %s', async (words, chain) => {
    expect(await refusalOf(importCA(chain()))).toContain(words);
  });
});

describe('a leaf', () => {
  beforeEach(() => cluster.ca('root'));
  const leaf = (spec) => cluster.leaf('leaf', 'root', spec);

  it.each([
    ['https://a..example.org/', 'empty label'],
    ['https://example.org./', 'empty label'],
    ['spiffe://.example.org/a', 'empty label'],
    ['https://example.org/100%', 'two hex digits'],
    ['https://ex%61mple.org/', 'escape in its host'],
    ['https://a[1]@example.org/', 'bracket'],
  ])('cannot have the name %s', async (name, words) => {
    expect(await refusalOf(leaf({ subjectAltNames: [name] }))).toContain(words);
  });

  it.each(['codeSigning', 'timeStamping', 'OCSPSigning'])('with a KEM key cannot be for %s', async (usage) => {
    expect(await refusalOf(leaf({ algorithm: 'ML-KEM-768', usages: ['emailProtection', usage] }))).toContain(
      `ML-KEM-768 cannot sign, so it cannot be for ${usage}`,
    );
  });

  it.each([{ subjectAltNames: ['my_db.internal'] }, { commonName: 'my_db.internal', subjectAltNames: undefined }])(
    'is issued for %j with a warning',
    async (spec) => {
      expect((await leaf(spec)).warnings).toEqual([expect.stringContaining('"my_db.internal" has an underscore')]);
      expect(await connects('my_db.internal')).toBe('ok');
    },
  );

  it.each([
    [{ subjectAltNames: ['*.svc'] }, 'matches nothing in OpenSSL'],
    [{ usages: ['timeStamping', 'codeSigning'] }, 'only as the sole usage'],
    [{ duration: '5m' }, 'sync.schedule'],
  ])('of %j works, with a warning', async (spec, words) => {
    expect((await leaf(spec)).warnings).toEqual([expect.stringContaining(words)]);
    expect(new Date(cluster.status('leaf').notAfter) - cluster.now).toBeGreaterThan(4 * 60_000);
  });

  it('lasts for its duration, which policies see', async () => {
    policy({ maxCertificateDays: 1 });
    expect(await refusalOf(leaf({ duration: '25h' }))).toContain('spec.duration: breaks maxCertificateDays');
    expect(await refusalOf(leaf({ duration: '12h', durationDays: 1 }))).toContain('durationDays');
    expect((await leaf({ duration: '12h' })).warnings).toEqual([]);
    const [{ validFromDate, validToDate }] = certificatesIn(cluster.entries('leaf')['tls.crt']);
    expect(validToDate - validFromDate).toBe(DAY / 2);
  });

  it("is told what takes the place of cert-manager's fields", async () => {
    const spec = { dnsNames: ['a'], isCA: true, issuerRef: { name: 'a' }, secretName: 'a', usages: ['server auth'] };
    const lines = (await refusalOf(leaf(spec))).split('\n').slice(1);
    const equivalents = [
      'subjectAltNames',
      'certType: ca',
      'parentCARef',
      'outputSecretName',
      'Write it as serverAuth',
    ];
    expect(lines).toEqual(equivalents.map((words) => expect.stringContaining(words)));
    expect(lines.join()).not.toContain('or use one of');
  });
});
