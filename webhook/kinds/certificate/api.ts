import { z } from 'zod';
import { findAlgorithm, requireAlgorithm, type KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { parseAltName } from '../../../shared/x509/names.ts';
import { USAGES } from '../../../shared/x509/usages.ts';
import {
  CHOICE_FIELDS,
  choiceFields,
  objectName,
  outputFields,
  reference,
  textAs,
} from '../../../shared/api/fields.ts';
import {
  ALGORITHM_COLUMN,
  FINGERPRINT_COLUMN,
  SECRET_COLUMN,
  STATUS_COLUMN,
  defineApi,
  excludes,
} from '../../../shared/api/kind-api.ts';
import { certificateDuration, limitsSchema } from '../../../shared/api/limits.ts';
import { MAX_CHAIN_LENGTH } from './chain.ts';
import { identityField, identityRule } from './identity.ts';
import { nameConstraintsField } from './name-constraints.ts';
import { DEFAULT_DURATION_DAYS } from './profile.ts';

const MAX_ALT_NAMES = 250;

const attribute = (description: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(description);

function keyAlgorithm(name: string): KeyAlgorithm {
  const found = findAlgorithm(name);
  return found?.type === 'kem' ? found : requireAlgorithm(name, 'signature');
}

const subjectFields = {
  commonName: attribute('Up to 64 characters. Default: the first alternative name, else the name of this resource.'),
  organization: attribute('The organization of the subject.'),
  organizationalUnit: attribute('Its unit.'),
  country: attribute('Its country, as two capital letters. Put "NO" in quotes.'),
  state: attribute('Its state or province.'),
  locality: attribute('Its town.'),
};

export const certificateApi = defineApi({
  kind: 'QuantumCertificate',
  description: 'An X.509 certificate and its private key: a CA, a leaf that a CA issued, or a self-signed leaf.',
  schema: z.object({
    algorithm: textAs(keyAlgorithm)
      .optional()
      .describe(
        'Any signature algorithm, or a KEM for a leaf with a parent. Default: picked by the next three fields.',
      ),
    ...choiceFields,
    certType: z
      .enum(['self-signed', 'ca', 'server'])
      .optional()
      .describe('server is a leaf for TLS servers and clients. Default: server with parentCARef, else self-signed.'),
    ...subjectFields,
    subjectAltNames: z
      .array(textAs(parseAltName))
      .max(MAX_ALT_NAMES)
      .optional()
      .describe('DNS names, IP addresses, URIs and e-mail addresses. Default for a leaf: commonName, if a host name.'),
    usages: z.array(z.enum(USAGES)).max(USAGES.length).optional().describe('What a leaf is for, in place of TLS.'),
    durationDays: z
      .int()
      .min(1)
      .max(36_500)
      .default(DEFAULT_DURATION_DAYS)
      .describe('The lifetime. The expiry of the CA caps it.'),
    duration: certificateDuration.optional().describe('The lifetime, such as 12h, in place of durationDays.'),
    parentCARef: reference.optional().describe('The QuantumCertificate of type ca that signs this one.'),
    importFrom: z
      .strictObject({
        name: objectName.describe('A Secret in the same namespace, with tls.crt, tls.key and maybe ca.crt.'),
      })
      .optional()
      .describe('Takes an existing CA instead of making one.'),
    limits: limitsSchema
      .optional()
      .describe(
        "For a CA: all that it and the CAs below it issue here. A type of name with no list is refused. {namespace} stands for the new certificate's namespace. They change with no new key.",
      ),
    nameConstraints: nameConstraintsField,
    maxPathLength: z
      .int()
      .min(0)
      .max(MAX_CHAIN_LENGTH)
      .optional()
      .describe("For a CA: how many levels of CAs may be below it. It goes into the CA's certificate."),
    identity: identityField,
    ...outputFields,
  }),
  rules: [
    identityRule,
    excludes('algorithm', ...CHOICE_FIELDS),
    excludes('useCase', 'securityLevel'),
    excludes('duration', 'durationDays'),
    excludes(
      'importFrom',
      ...CHOICE_FIELDS,
      ...Object.keys(subjectFields),
      'subjectAltNames',
      'usages',
      'durationDays',
      'duration',
      'nameConstraints',
      'maxPathLength',
      'parentCARef',
    ),
  ],
  statusFields: [
    'certPEM',
    'publicKeyPEM',
    'issuer',
    'subject',
    'notBefore',
    'notAfter',
    'serialNumber',
    'roots',
    'issuerAlgorithms',
    'ancestors',
  ],
  columns: [
    STATUS_COLUMN,
    ALGORITHM_COLUMN,
    { name: 'Issuer', jsonPath: '.status.issuer' },
    { name: 'Expires', jsonPath: '.status.notAfter' },
    { ...FINGERPRINT_COLUMN, priority: 1 },
    { ...SECRET_COLUMN, priority: 1 },
  ],
  entries: {
    'tls.crt': 'the certificate, then any intermediates and cross-certificates',
    'tls.key': 'its private key',
    'ca.crt': 'the root, then any previous roots that are still trusted',
    'cert.pem': 'the certificate alone',
    'key.pem': 'the same as tls.key',
    'pub.pem': 'its public key',
  },
});

export type CertificateSpec = z.output<typeof certificateApi.schema>;
