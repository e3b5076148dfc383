import { equalBytes } from '../../shared/bytes.ts';
import { readPrivateKey, writePublicKey } from '../../shared/formats/pem.ts';
import { readCertificates } from '../../shared/x509/certificate.ts';
import { leaveOut } from './operator.ts';
import type { Conversion, Source } from './source.ts';

/** The operator's certificates are self-signed, so each is its own root. `tls.crt` and `tls.key` keep their bytes. */
export async function convertCertificate(source: Source): Promise<Conversion> {
  const [chain, keyFile] = [source.entry('tls.crt'), source.entry('tls.key')];
  const [certificate] = await readCertificates(chain);
  const { publicKey, algorithm } = await readPrivateKey(keyFile);
  if (!certificate || !equalBytes(certificate.publicKey.raw, publicKey.raw)) {
    leaveOut('The certificate and the key in its Secret do not belong together.');
  }
  const { domain, days } = source.spec;
  return {
    spec: { algorithm: algorithm.name, certType: 'self-signed', commonName: domain, durationDays: days || undefined },
    entries: {
      'tls.crt': chain,
      'tls.key': keyFile,
      'ca.crt': chain,
      'cert.pem': chain,
      'key.pem': keyFile,
      'pub.pem': writePublicKey(publicKey),
    },
    facts: { algorithm: algorithm.name },
  };
}
