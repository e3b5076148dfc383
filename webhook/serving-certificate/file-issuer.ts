import { X509Certificate, createPrivateKey } from 'node:crypto';
import { join } from 'node:path';
import { equalBytes } from '../../shared/bytes.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { validityOf, type Issuer, type ServingCertificate } from './credentials.ts';

type FileReader = (path: string) => Promise<Uint8Array>;

async function read(folder: string, host: string, readFile: FileReader): Promise<ServingCertificate> {
  try {
    const certificate = await readFile(join(folder, 'tls.crt'));
    const key = await readFile(join(folder, 'tls.key'));
    const ca = await readFile(join(folder, 'ca.crt'));
    if (!equalBytes(certificate, await readFile(join(folder, 'tls.crt'))))
      throw new Error('it changed while being read');
    if (ca.length === 0) throw new Error('ca.crt is empty');
    new X509Certificate(ca);
    const leaf = new X509Certificate(certificate);
    if (!leaf.checkPrivateKey(createPrivateKey(Buffer.from(key))))
      throw new Error('tls.key does not belong to tls.crt');
    if (!leaf.checkHost(host, { subject: 'never' })) throw new Error('tls.crt is for another name');
    return { ca, certificate, key };
  } catch (error) {
    const remedy = `The folder must hold tls.crt for the DNS name ${host}, its tls.key, and its issuer's ca.crt.`;
    const message = `The serving certificate in ${folder} cannot be used: ${messageOf(error)}. ${remedy}`;
    throw new QubessecError('invalid_serving_certificate', message);
  }
}

/**
 * Takes certificates from a mounted Secret, such as one from cert-manager. They are not served straight from the files:
 * each kubelet updates those in its own time, and a new CA has to reach the API server before any replica uses it.
 */
export function fileIssuer(folder: string, host: string, readFile: FileReader): Issuer {
  return {
    issue: () => read(folder, host, readFile),
    async shouldRenew(inUse) {
      const offered = await read(folder, host, readFile);
      if (equalBytes(offered.certificate, inUse.certificate)) return !equalBytes(offered.ca, inUse.ca);
      const sameIssuer =
        new X509Certificate(offered.certificate).issuer === new X509Certificate(inUse.certificate).issuer;
      // An older certificate of the same issuer means that this replica's files lag behind another's.
      return !sameIssuer || validityOf(offered).notBefore >= validityOf(inUse).notBefore;
    },
  };
}
