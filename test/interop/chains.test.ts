// What the webhook issues must pass in Go and OpenSSL, and what it refuses must fail in at least one of them.
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { readPrivateKey, writePrivateKey } from '../../shared/formats/pem.ts';
import { parseCertificates, withPublicKey, writeCertificates } from '../../shared/x509/certificate.ts';
import { faultOfUri, parseAltName } from '../../shared/x509/names.ts';
import { issue } from '../shared/x509/issuing.ts';
import { CertificateCluster, handshake, sourceOf } from '../support/certificates.ts';
import { NAME_CASES } from '../support/constrained-chains.ts';
import { buildGoVerifier, inGo } from './go-chains.ts';
import { lacks } from './toolchain.ts';

describe.skipIf(lacks('go'))('chains in Go and OpenSSL', () => {
  let cluster;
  beforeAll(buildGoVerifier);
  beforeEach(() => void (cluster = new CertificateCluster()));

  async function leafOf(parent, name, spec) {
    await cluster.leaf(name, parent, spec);
    return cluster.entries(name);
  }

  /** A leaf that none of the webhook's checks has seen. */
  async function uncheckedLeaf(parentName, names) {
    const ca = cluster.entries(parentName);
    const [certificate] = parseCertificates(ca['tls.crt']);
    const parent = { key: await readPrivateKey(ca['tls.key']), certificate: await withPublicKey(certificate) };
    const leaf = await issue('ML-DSA-65', { parent, altNames: names.map(parseAltName) });
    const chain = Buffer.concat([writeCertificates([leaf.certificate]), ca['tls.crt']]);
    return { 'tls.crt': chain, 'tls.key': Buffer.from(writePrivateKey(leaf.key)), 'ca.crt': ca['ca.crt'] };
  }

  it.each(['root', 'middle'])('Go accepts the leaves of the %s across five rotations, both ways', async (parent) => {
    await cluster.ca('root');
    await cluster.ca('middle', { parentCARef: { name: 'root' } });
    const holders = [await leafOf(parent, 'leaf-0')];
    for (const round of [1, 2, 3, 4, 5]) {
      await cluster.rotate('root', round === 3 ? { commonName: 'Renamed' } : {});
      await cluster.renew('middle');
      holders.push(await leafOf(parent, `leaf-${round}`));
    }
    for (const holder of holders) for (const peer of holders) expect(await inGo(holder, peer)).toBe('ok');
  });

  it.each([
    [0, 'too many intermediates'],
    [1, 'ok'],
  ])('a rotation from maxPathLength %i warns exactly if Go rejects the link', async (maxPathLength, verdict) => {
    await cluster.ca('root', { maxPathLength });
    const before = await leafOf('root', 'before');
    const { warnings } = await cluster.rotate('root', { maxPathLength: 0 });
    expect(await inGo(await leafOf('root', 'after'), before)).toContain(verdict);
    expect(warnings).toHaveLength(verdict === 'ok' ? 0 : 1);
  });

  it.each(NAME_CASES)('they agree with the webhook on $title', async ({ chain, valid, invalid }) => {
    await cluster.importCA('corp', sourceOf(chain()));
    await cluster.ca('root');
    const own = await leafOf('root', 'server');
    const server = { ...own, 'ca.crt': cluster.entries('corp')['ca.crt'] };
    const asClient = async (holder) => [
      await inGo(holder),
      await handshake(server, { ...holder, 'ca.crt': own['ca.crt'] }),
    ];
    expect(await asClient(await leafOf('corp', 'leaf', { commonName: 'A leaf', subjectAltNames: valid }))).toEqual([
      'ok',
      'ok',
    ]);
    for (const name of invalid)
      expect(await asClient(await uncheckedLeaf('corp', [name])), name).not.toEqual(['ok', 'ok']);
  });

  it("Go reads every type of a CA's nameConstraints as it was meant", async () => {
    const permitted = {
      dnsDomains: ['corp.example'],
      ipRanges: ['10.1.2.3/16', '2001:db8::/32'],
      emailAddresses: ['corp.example'],
      uriDomains: ['.corp.example'],
    };
    await cluster.ca('root', { nameConstraints: { permitted, excluded: { dnsDomains: ['db.corp.example'] } } });
    const valid = ['a.corp.example', '10.1.0.1', '2001:db8::1', 'a@corp.example', 'spiffe://a.corp.example/x'];
    expect(await inGo(await leafOf('root', 'leaf', { subjectAltNames: valid }))).toBe('ok');
    for (const name of ['a.example', 'db.corp.example', '10.2.0.1', 'a@a.example', 'spiffe://a.example/x']) {
      expect(await inGo(await uncheckedLeaf('root', [name])), name).toContain('not authorized to sign for this name');
    }
  });

  it('Go reads exactly the URIs and host names that the webhook issues', async () => {
    await cluster.ca('root');
    const hosts = [
      'a..example.org',
      '.example.org',
      'example.org.',
      'example.org.:443',
      'ex%61mple.org',
      'a[1]@example.org',
    ];
    const others = ['my_db.internal', 'u:p@example.org:8443', '[2001:db8::1]', '10.0.0.1', 'example.org/a%20b?c#d'];
    const uris = [...hosts, ...others, 'example.org/100%', 'example.org/#%zz'].map((rest) => `https://${rest}`);
    for (const uri of [...uris, 'urn:uuid:1', 'file:///a']) {
      const verdict = await inGo(await uncheckedLeaf('root', [uri, 'my_db.internal']));
      expect.soft(verdict === 'ok', `${uri}: ${verdict}`).toBe(faultOfUri(uri) === undefined);
    }
  });
});
