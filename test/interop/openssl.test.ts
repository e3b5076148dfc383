import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:tls';
import { describe, expect, it } from 'vitest';
import { toText } from '../../shared/bytes.ts';
import { algorithmsOf } from '../../shared/crypto/algorithms.ts';
import { readPrivateKey, writePrivateKey } from '../../shared/formats/pem.ts';
import { readCertificates, writeCertificates } from '../../shared/x509/certificate.ts';
import { parseAltName } from '../../shared/x509/names.ts';
import { onEachBackend } from '../shared/crypto/backends.ts';
import { describeSource } from '../shared/crypto/vectors/source.ts';
import { issue } from '../shared/x509/issuing.ts';

const theirs = ({ certificate }) => new X509Certificate(certificate.der);
const pem = (...issued) => toText(writeCertificates(issued.map(({ certificate }) => certificate)));

describe('OpenSSL', () => {
  const algorithms = algorithmsOf('signature').filter(({ family }) => family === 'ML-DSA' || family === 'SLH-DSA');

  it.each(algorithms)('verifies a chain through a CA of $name, and reads its key', async ({ name }) => {
    const root = await issue('ML-DSA-87', { role: 'ca' });
    const ca = await issue(name, { role: 'ca', parent: root });
    const leaf = await issue('ML-KEM-768', { parent: ca });
    for (const [child, parent] of [
      [root, root],
      [ca, root],
      [leaf, ca],
    ]) {
      expect(theirs(child).checkIssued(theirs(parent))).toBe(true);
      expect(theirs(child).verify(theirs(parent).publicKey)).toBe(true);
    }
    expect(theirs(leaf).verify(theirs(root).publicKey)).toBe(false);
    expect(theirs(ca).checkPrivateKey(createPrivateKey(toText(writePrivateKey(ca.key))))).toBe(true);
  });

  describeSource('lamps-ml-dsa', ({ bytes }) => {
    it('links our leaf to a CA whose name and key identifier were encoded elsewhere', async () => {
      const [certificate] = await readCertificates(bytes('ML-DSA-65.crt'));
      const parent = { certificate, key: await readPrivateKey(bytes('ML-DSA-65-expanded.priv')) };
      const leaf = theirs(await issue('ML-DSA-65', { parent }));
      expect([leaf.checkIssued(theirs(parent)), leaf.verify(theirs(parent).publicKey)]).toEqual([true, true]);
    });
  });

  onEachBackend(() => {
    it.each(['ML-DSA-87', 'SLH-DSA-SHA2-128f'])('completes mutual TLS under a root of %s', async (name) => {
      const root = await issue(name, { role: 'ca' });
      const intermediate = await issue('ML-DSA-65', { role: 'ca', parent: root });
      async function credentials(host) {
        const leaf = await issue('ML-DSA-65', { parent: intermediate, altNames: [parseAltName(host)] });
        return { ca: pem(root), cert: pem(leaf, intermediate), key: toText(writePrivateKey(leaf.key)) };
      }

      const server = createServer({ ...(await credentials('server.example')), requestCert: true }, (socket) =>
        socket.end(socket.getPeerCertificate().subjectaltname),
      );
      await once(server.listen(0, '127.0.0.1'), 'listening');
      try {
        const address = { host: '127.0.0.1', port: server.address().port, servername: 'server.example' };
        const client = connect({ ...address, ...(await credentials('client.example')) });
        expect((await client.toArray()).join('')).toBe('DNS:client.example');
      } finally {
        server.close();
      }
    });
  });
});
