import { X509Certificate, createPrivateKey } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { mutate } from '../../../webhook/admit.ts';
import { MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import { certificate, refusalOf } from '../../support/resources.ts';

const DAY = 86_400_000;
const under = (name) => ({ parentCARef: { name } });
let cluster;
const statusOf = (name) => cluster.get('QuantumCertificate', name).status;
const read = (name, entry = 'tls.crt') =>
  String(cluster.entries(name)[entry])
    .match(/-----BEGIN[^]+?END CERTIFICATE-----/g)
    .map((pem) => new X509Certificate(pem));

async function renew(name, value = statusOf(name).fingerprint) {
  await cluster.cluster.annotate(
    { kind: 'QuantumCertificate', namespace: 'default', name },
    { [ANNOTATION.renew]: value },
  );
  await cluster.followUps.idle();
}

beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(
    certificate('root', { certType: 'ca', commonName: 'Root', algorithm: 'ML-DSA-65', durationDays: 100 }),
  );
});

describe('a certificate', () => {
  it('serves the leaf and then the intermediate, with the root apart', async () => {
    await cluster.apply(certificate('middle', { certType: 'ca', commonName: 'Middle', ...under('root') }));
    await cluster.apply(certificate('leaf', { commonName: 'api.example.org', durationDays: 30, ...under('middle') }));
    const [[leaf, middle, ...rest], [root]] = [read('leaf'), read('leaf', 'ca.crt')];
    expect([leaf.subject, middle.subject, root.subject, rest]).toEqual([
      'CN=api.example.org',
      'CN=Middle',
      'CN=Root',
      [],
    ]);
    expect([leaf.verify(middle.publicKey), middle.verify(root.publicKey)]).toEqual([true, true]);
    expect(leaf.checkPrivateKey(createPrivateKey(cluster.entries('leaf')['tls.key']))).toBe(true);
    expect(leaf).toMatchObject({
      subjectAltName: 'DNS:api.example.org',
      keyUsage: ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'],
    });
    expect(leaf.validToDate - leaf.validFromDate).toBe(30 * DAY);
    expect(cluster.now - leaf.validFromDate).toBeGreaterThan(60_000);
    expect(cluster.get('Secret', 'leaf').type).toBe('kubernetes.io/tls');
    expect(statusOf('leaf')).toMatchObject({
      issuer: 'CN=Middle',
      certPEM: cluster.entries('leaf')['cert.pem'].toString('base64'),
    });
  });

  it('keeps every name as it was typed, and tells the sorts of alternative name apart', async () => {
    const long = `${'a'.repeat(40)}.${'b'.repeat(35)}.org`;
    const subjectAltNames = [
      long,
      '2001:0DB8:0:0:0:0:0:1',
      '10.0.0.1',
      'spiffe://example.org/a',
      'ops@example.org',
      '*.example.com',
      'bücher.example',
    ];
    await cluster.apply(
      certificate('leaf', { commonName: 'Ops, Inc. + Co=1', locality: 'Zürich', country: 'NO', subjectAltNames }),
    );
    const [leaf] = read('leaf');
    expect({ ...leaf.toLegacyObject().subject }).toEqual({ CN: 'Ops, Inc. + Co=1', L: 'Zürich', C: 'NO' });
    expect(leaf.subjectAltName.split(', ')).toEqual([
      `DNS:${long}`,
      'IP Address:2001:DB8:0:0:0:0:0:1',
      'IP Address:10.0.0.1',
      'URI:spiffe://example.org/a',
      'email:ops@example.org',
      'DNS:*.example.com',
      'DNS:xn--bcher-kva.example',
    ]);
  });

  it('lists every bad name at once', async () => {
    const spec = { commonName: 'x'.repeat(65), country: false, subjectAltNames: ['ok.example', 'a.*.example.com'] };
    const refusal = await refusalOf(cluster.apply(certificate('leaf', spec)));
    expect(refusal).toMatch(
      /3 problems:\n {2}spec.commonName: .*subjectAltNames.\n {2}spec.country: .*quotes.\n {2}spec.subjectAltNames\[1\]: .*wildcard/,
    );
  });

  it('is self-signed, with a warning, when a server has no parent', async () => {
    const { warnings } = await cluster.apply(resource('QuantumCertificate', 'leaf', { certType: 'server' }));
    expect(warnings).toEqual([expect.stringContaining('self-signed')]);
    expect(statusOf('leaf')).toMatchObject({ algorithm: 'ML-DSA-65', issuer: 'CN=leaf', subject: 'CN=leaf' });
  });

  it('is shortened to the life of its CA, and refused by an expired CA or a leaf', async () => {
    await cluster.advance(99 * DAY);
    const { warnings } = await cluster.apply(certificate('leaf', { durationDays: 90, ...under('root') }));
    expect(warnings).toEqual([expect.stringContaining('90 days is shortened')]);
    expect(statusOf('leaf').notAfter).toBe(statusOf('root').notAfter);
    expect(await refusalOf(cluster.apply(certificate('below', under('leaf'))))).toContain('"leaf" is not a CA');
    await cluster.advance(2 * DAY);
    expect(await refusalOf(cluster.apply(certificate('late', under('root'))))).toContain('"root" expired at');
  });

  it.each(['w*.bank.example', 'a_b.bank.example'])(
    'cannot slip %s past a policy as its common name',
    async (commonName) => {
      cluster.store(
        resource('QuantumPolicy', 'names', { allowedDNSNames: ['*.ok.example'] }, { namespace: undefined }),
      );
      const leaf = certificate('leaf', { commonName, subjectAltNames: ['10.0.0.1'] });
      expect(await refusalOf(cluster.apply(leaf))).toContain('spec.commonName: breaks allowedDNSNames');
    },
  );

  it('for a KEM key needs a CA', async () => {
    expect(await refusalOf(cluster.apply(certificate('kem', { algorithm: 'ML-KEM-768' })))).toContain(
      'ML-KEM-768 cannot sign',
    );
    await cluster.apply(certificate('kem', { algorithm: 'ML-KEM-768', ...under('root') }));
    expect(read('kem')[0].publicKey.asymmetricKeyType).toBe('ml-kem-768');
  });

  it('is refused past the longest chain, and as its own parent', async () => {
    for (let depth = 2; depth <= 8; depth++) {
      await cluster.apply(
        certificate(`ca${depth}`, { certType: 'ca', ...under(depth === 2 ? 'root' : `ca${depth - 1}`) }),
      );
    }
    expect(await refusalOf(cluster.apply(certificate('leaf', under('ca8'))))).toContain('ends a chain of 8');
    expect(await refusalOf(cluster.apply(certificate('self', under('self'))))).toContain('is this certificate itself');
  });

  it('stays Pending in a cycle, at no cost', async () => {
    await cluster.apply(certificate('a', { certType: 'ca', ...under('b') }));
    await cluster.apply(certificate('b', { certType: 'ca', ...under('a') }));
    const before = ['a', 'b'].map((name) => cluster.get('QuantumCertificate', name));
    await cluster.advance(5000);
    expect(['a', 'b'].map((name) => cluster.get('QuantumCertificate', name))).toEqual(before);
    expect(before.map(({ status }) => status.status)).toEqual(['Pending', 'Pending']);
  });
});

describe('an imported CA', () => {
  const imported = resource('QuantumCertificate', 'imported', { importFrom: { name: 'given' } });
  beforeEach(() => cluster.apply(certificate('middle', { certType: 'ca', ...under('root') })));

  it('issues leaves that chain to its root', async () => {
    await cluster.apply(plainSecret('given', cluster.entries('middle')));
    await cluster.apply(imported);
    await cluster.apply(certificate('leaf', under('imported')));
    expect(statusOf('imported').fingerprint).toBe(statusOf('middle').fingerprint);
    expect(read('leaf')[0].verify(read('middle')[0].publicKey)).toBe(true);
    expect(cluster.entries('leaf')['ca.crt']).toEqual(cluster.entries('root')['tls.crt']);
  });

  it('is refused with a stranger for a key and without its root', async () => {
    await cluster.apply(
      plainSecret('given', {
        'tls.crt': cluster.entries('middle')['tls.crt'],
        'tls.key': cluster.entries('root')['tls.key'],
      }),
    );
    expect(await refusalOf(cluster.apply(imported))).toMatch(/tls.key is not the key of[^]+the root in ca.crt/);
  });
});

describe('renewal', () => {
  beforeEach(() => cluster.apply(certificate('leaf', { durationDays: 30, ...under('root') })));

  it('happens only when it is asked for and due, and keeps the key', async () => {
    const before = cluster.entries('leaf');
    const { fingerprint } = statusOf('leaf');
    await renew('leaf');
    await cluster.advance(21 * DAY);
    await cluster.apply(certificate('leaf', { durationDays: 30, ...under('root') }));
    expect(cluster.entries('leaf')).toEqual(before);

    await renew('leaf');
    const after = cluster.entries('leaf');
    expect(Object.keys(after).sort()).toEqual(Object.keys(before).sort());
    expect(after['tls.key']).toEqual(before['tls.key']);
    expect(read('leaf')[0].validToDate - new X509Certificate(before['tls.crt']).validToDate).toBe(21 * DAY);
    await cluster.advance(21 * DAY);
    await renew('leaf', fingerprint);
    expect(cluster.entries('leaf')).toEqual(after);
  });

  it('does not go round and round once the CA caps the lifetime, and resumes when the CA is renewed', async () => {
    await cluster.advance(80 * DAY);
    await renew('leaf');
    const capped = statusOf('leaf');
    expect(capped.notAfter).toBe(statusOf('root').notAfter);
    await cluster.advance(19 * DAY);
    await renew('leaf');
    expect(statusOf('leaf')).toEqual(capped);

    const [oldRoot] = read('root');
    await renew('root');
    await renew('leaf');
    expect(statusOf('leaf').notAfter > capped.notAfter).toBe(true);
    expect(read('leaf')[0].verify(oldRoot.publicKey)).toBe(true);
  });

  it('can be forced early, but only with permission to use the key', async () => {
    const { fingerprint } = statusOf('leaf');
    const forced = certificate(
      'leaf',
      { durationDays: 30, ...under('root') },
      { annotations: { [ANNOTATION.renew]: 'force' } },
    );
    expect(await refusalOf(cluster.apply(forced, { username: 'mallory' }))).toContain('may not get Secret "leaf"');
    await cluster.apply(forced);
    expect(statusOf('leaf').fingerprint).not.toBe(fingerprint);
    expect(cluster.get('QuantumCertificate', 'leaf').metadata.annotations).not.toHaveProperty([ANNOTATION.renew]);
  });

  it('survives a reinvocation, in which the annotation is gone', async () => {
    const leaf = cluster.get('QuantumCertificate', 'leaf');
    leaf.metadata.annotations[ANNOTATION.renew] = 'force';
    const { object } = await mutate(cluster.request(leaf), cluster.services);
    await cluster.apply(object);
    expect(statusOf('leaf').fingerprint).toBe(object.status.fingerprint);
    expect(object.status.fingerprint).not.toBe(leaf.status.fingerprint);
  });

  it('ends when the author has lost permission to use the CA, and leaves the certificate as it is', async () => {
    cluster.grant('alice', 'use', 'QuantumCertificate', 'default', 'root');
    await cluster.apply(certificate('hers', { durationDays: 3, ...under('root') }), { username: 'alice' });
    cluster.grants = [];
    await cluster.advance(2.5 * DAY);
    expect(await refusalOf(renew('hers'))).toContain('"alice" may not use QuantumCertificate "root"');
    expect(statusOf('hers').status).toBe('Success');
  });
});
