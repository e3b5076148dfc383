// A company's PKI in OpenBao gives qubessec an intermediate CA. The root's key never leaves OpenBao.
import { beforeAll, describe, expect, it } from 'vitest';
import { CertificateCluster, certificatesIn, handshake } from '../../support/certificates.ts';
import { refusalOf } from '../../support/resources.ts';
import { buildGoVerifier, inGo } from '../go-chains.ts';
import { lacks } from '../toolchain.ts';
import { startOpenBao } from './server.ts';

const ML_DSA = { key_type: 'mldsa', key_bits: 65 };
const ROOTS = [
  { name: 'ML-DSA-87', key: { key_type: 'mldsa', key_bits: 87 }, isClassical: false },
  { name: 'ECDSA-P384', key: { key_type: 'ec', key_bits: 384 }, isClassical: true },
  { name: 'RSA-2048', key: { key_type: 'rsa', key_bits: 2048 }, isClassical: true },
];

describe.skipIf(lacks('go', 'python3'))('an intermediate from OpenBao', () => {
  let bao;
  beforeAll(async () => {
    [bao] = await Promise.all([startOpenBao(), buildGoVerifier()]);
    return bao.stop;
  });

  /** Makes a root at a mount of its own, and gives the files of an intermediate that it has signed. */
  async function intermediateUnder(mount, rootKey, limits = {}) {
    await bao.write(`sys/mounts/${mount}`, { type: 'pki', config: { max_lease_ttl: '87600h' } });
    const root = await bao.write(`${mount}/root/generate/internal`, { common_name: 'Root', ttl: '87600h', ...rootKey });
    const subject = { common_name: 'Cluster CA', organization: 'Example GmbH', exclude_cn_from_sans: true };
    const { csr, private_key } = await bao.write(`${mount}/intermediate/generate/exported`, { ...subject, ...ML_DSA });
    const signed = await bao.write(`${mount}/root/sign-intermediate`, { csr, ttl: '8760h', ...subject, ...limits });
    return { 'tls.crt': signed.certificate, 'tls.key': private_key, 'ca.crt': root.certificate };
  }

  /** A leaf that OpenBao issues itself, for a service outside the cluster. */
  async function outsideLeaf(mount) {
    await bao.write(`${mount}/roles/service`, { allow_any_name: true, ttl: '1h', ...ML_DSA });
    const leaf = await bao.write(`${mount}/issue/service`, { common_name: 'outside.example' });
    return { 'tls.crt': leaf.certificate, 'tls.key': leaf.private_key, 'ca.crt': leaf.issuing_ca };
  }

  it.each(ROOTS)(
    'under a root of $name issues leaves that OpenSSL and Go accept',
    async ({ name, key, isClassical }) => {
      const cluster = new CertificateCluster();
      const source = await intermediateUnder(name, key);
      const { warnings } = await cluster.importCA('corp', source);
      expect(warnings).toEqual(isClassical ? [expect.stringContaining('quantum')] : []);
      await cluster.leaf('app', 'corp');
      const [ours, theirs] = [cluster.entries('app'), await outsideLeaf(name)];

      expect(cluster.prints('app', 'ca.crt')).toEqual([certificatesIn(source['ca.crt'])[0].fingerprint256]);
      expect(await inGo(ours, theirs)).toBe('ok');
      expect(await handshake(ours, theirs)).toBe('ok');
      expect(await handshake(theirs, ours, 'outside.example')).toBe('ok');

      const stranger = await intermediateUnder(`other-${name}`, ML_DSA);
      expect(await inGo(ours, stranger)).toContain('unknown authority');
      expect(await handshake(ours, { ...theirs, 'ca.crt': stranger['ca.crt'] })).toMatch(/^client: /);
    },
  );

  it('keeps to the domains and the path length that OpenBao gave it', async () => {
    const cluster = new CertificateCluster();
    const limits = { permitted_dns_domains: ['app.example'], max_path_length: 0 };
    await cluster.importCA('corp', await intermediateUnder('limited', ML_DSA, limits));
    await cluster.leaf('app', 'corp');
    expect(await inGo(cluster.entries('app'))).toBe('ok');
    const outside = cluster.leaf('bank', 'corp', { subjectAltNames: ['bank.example'] });
    expect(await refusalOf(outside)).toContain('bank.example');
    expect(await refusalOf(cluster.ca('below', { parentCARef: { name: 'corp' } }))).toMatch(/path length/i);
  });
});
