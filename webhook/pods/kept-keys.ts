import { everyRevisionOf } from '../../shared/api/entries.ts';
import type { Review } from './findings.ts';
import type { ReadyResource } from './lookup.ts';

/** The public keys, as PEM, of a key pair's other revisions. Only its Secret knows them, so this calls the API. */
export async function keptPublicKeys({ metadata, status }: ReadyResource, { services }: Review): Promise<string[]> {
  if (!status.secretName) return [];
  const data = (await services.cluster.getSecret(metadata.namespace ?? '', status.secretName))?.data ?? {};
  return everyRevisionOf('public_key', Object.keys(data))
    .map((entry) => Buffer.from(data[entry] ?? '', 'base64').toString())
    .filter((pem) => pem !== status.publicKey && pem.startsWith('-----BEGIN PUBLIC KEY-----'));
}
