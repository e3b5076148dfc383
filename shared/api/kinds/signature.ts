import { z } from 'zod';
import { isKeptEntry } from '../secret-keys.ts';
import { algorithm, entryName, hex, outputFields, reference, revisionField } from '../fields.ts';
import { ALGORITHM_COLUMN, RESULT_COLUMNS, STATUS_COLUMN, defineApi } from '../kind-api.ts';

const signingSchema = z.object({
  messageRef: reference.describe('The Secret that holds the message.'),
  messageKey: entryName.optional().describe('Its entry. Default: message, else the only entry.'),
  algorithm: algorithm('signature').optional().describe('If set, the key pair must have this algorithm.'),
  context: hex(255).optional().describe('A context string that the signature is bound to, as hex. Default: empty.'),
  format: z
    .enum(['raw', 'jws'])
    .default('raw')
    .describe('raw is the bare signature. jws is a compact JWS, which needs an ML-DSA key and no context.'),
});

export type SigningSpec = z.output<typeof signingSchema>;

export const signMessageApi = defineApi({
  kind: 'QuantumSignMessage',
  description: 'A signature over a message that a Secret holds.',
  schema: z.object({
    privateKeyRef: reference.describe('The QuantumSignatureKeyPair to sign with.'),
    ...signingSchema.shape,
    signatureKey: entryName
      .refine((name) => !isKeptEntry(name), 'has a form that is reserved for earlier revisions. Choose another name.')
      .prefault('signature')
      .describe('The entry of the output Secret that gets the signature.'),
    ...outputFields,
  }),
  columns: RESULT_COLUMNS,
  entries: { signature: 'the signature, raw or as a compact JWS' },
});

export const verifySignatureApi = defineApi({
  kind: 'QuantumVerifySignature',
  description: 'The verdict on a signature: Valid or Invalid. It is reached once for each revision.',
  schema: z.object({
    publicKeyRef: reference.describe('The QuantumSignatureKeyPair to verify with. Its kept revisions count too.'),
    ...signingSchema.shape,
    signatureRef: reference.describe('The Secret that holds the signature.'),
    signatureKey: entryName.optional().describe('Its entry. Default: signature, else the only entry.'),
    ...revisionField,
  }),
  statusFields: ['verified'],
  columns: [STATUS_COLUMN, ALGORITHM_COLUMN, { name: 'Key', jsonPath: '.spec.publicKeyRef.name' }],
});
