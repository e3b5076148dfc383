import { z } from 'zod';
import {
  algorithm,
  algorithmNames,
  choiceFields,
  entryName,
  invalid,
  objectName,
  outputFields,
  textAs,
} from '../fields.ts';
import { RESULT_COLUMNS, defineApi, excludes } from '../kind-api.ts';

const MAX_PEM = 16 * 1024;
export const CHOICE_FIELDS = Object.keys(choiceFields);

/** Line ends are evened out, so that the same manifest from a Windows checkout is not a change of input. */
const publicKeyPem = textAs((text) => {
  if (/(PRIVATE|SECRET) KEY-----/.test(text)) {
    invalid(
      'holds a private key, which anyone who reads the resource would see. Put it in a Secret and use importFrom.',
    );
  }
  return text.length <= MAX_PEM ? text.replaceAll('\r', '').trim() : invalid('is too long. Give one PEM public key.');
});

const keyPairFields = {
  ...choiceFields,
  publicKey: publicKeyPem
    .optional()
    .describe('Registers the public key (PEM) of an outside party. There is then no private key and no Secret.'),
  importFrom: z
    .strictObject({
      name: objectName.describe('A Secret in the same namespace.'),
      key: entryName.optional().describe('Its entry. Default: private_key, else tls.key, else the only entry.'),
    })
    .optional()
    .describe('Takes an existing PKCS#8 private key, as PEM or DER, instead of generating one.'),
  ...outputFields,
};

const keyPairApi = {
  rules: [
    excludes('publicKey', 'importFrom', 'outputSecretName', 'secretTemplate', ...CHOICE_FIELDS),
    excludes('importFrom', ...CHOICE_FIELDS),
    excludes('algorithm', ...CHOICE_FIELDS),
    excludes('useCase', 'securityLevel'),
  ],
  statusFields: ['publicKey'] as const,
  columns: RESULT_COLUMNS,
  entries: { public_key: 'the public key, as PEM', private_key: 'the private key, as PKCS#8 PEM' },
};

export const kemKeyPairApi = defineApi({
  kind: 'QuantumKEMKeyPair',
  description: 'A key pair for key encapsulation.',
  schema: z.object({
    algorithm: algorithm('kem')
      .optional()
      .describe(`One of ${algorithmNames('kem')}. Default: picked by useCase, securityLevel and mode.`),
    ...keyPairFields,
  }),
  ...keyPairApi,
});

export const signatureKeyPairApi = defineApi({
  kind: 'QuantumSignatureKeyPair',
  description: 'A key pair for signatures.',
  schema: z.object({
    algorithm: algorithm('signature')
      .optional()
      .describe(`One of ${algorithmNames('signature')}. Default: picked by useCase, securityLevel and mode.`),
    ...keyPairFields,
  }),
  ...keyPairApi,
});
