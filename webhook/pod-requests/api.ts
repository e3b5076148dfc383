// The schema of a QuantumPodRequest, and its CRD. It is not in `KINDS`, because nothing stores, watches or lists it.
import { z } from 'zod';
import { invalid, objectName, reference, textAs } from '../../shared/api/fields.ts';
import { GROUP } from '../../shared/api/group.ts';
import { inputSchemaOf, structural } from '../../shared/api/open-api.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import {
  POD_REQUEST_AUDIENCE,
  POD_REQUEST_KIND,
  POD_REQUEST_PLURAL,
  POD_REQUEST_VERSION,
  type PodRequestStatus,
} from '../../shared/api/pod-request.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { MAX_DNS_NAMES } from '../../shared/pod/values.ts';
import { Blocked, refusal } from '../admission/findings.ts';

const MAX_TEXT_LENGTH = 16 * 1024;

/** Unlike `z.string().max()`, its message does not quote the value. */
const boundedText = textAs((text) =>
  text.length <= MAX_TEXT_LENGTH ? text : invalid(`is too long. Use at most ${MAX_TEXT_LENGTH} characters.`),
);

const specSchema = z.object({
  version: z.int().describe(`The format of this request: ${POD_REQUEST_VERSION}.`),
  token: boundedText
    .optional()
    .describe(`A token that is bound to the Pod, for the audience ${POD_REQUEST_AUDIENCE}. The answer leaves it out.`),
  publicKey: boundedText.describe('PEM. The key to certify, or a one-time KEM key to encrypt the values to.'),
  etag: boundedText.optional().describe('The status.etag of the answer that the Pod already has.'),
  identity: z
    .strictObject({
      caRef: reference.describe('A QuantumCertificate that has spec.identity.'),
      dnsNames: z.array(objectName).max(MAX_DNS_NAMES).optional().describe("Names of Services in the Pod's namespace."),
    })
    .optional()
    .describe("Asks for a certificate for the Pod's service account."),
  sealedSecret: z
    .strictObject({ name: objectName.describe("A QuantumSealedSecret in the Pod's namespace.") })
    .optional()
    .describe("Asks for the values that were sealed for the Pod's service account."),
});

const statusSchema = z.object({
  result: z.enum(['Issued', 'Unchanged', 'WrongAlgorithm']).describe('Only Issued comes with identity or values.'),
  algorithm: z.string().describe('The algorithm that spec.publicKey must have.'),
  etag: z.string().describe('Names this answer, for spec.etag of the next request.'),
  identity: z
    .object({
      certificate: z.string().describe('PEM. The certificate, then any links to earlier roots.'),
      roots: z.string().describe('PEM. The roots to trust.'),
      expiresInSeconds: z.int().describe('How long the certificate lasts.'),
    })
    .optional(),
  values: z
    .array(
      z.object({ key: z.string(), ciphertext: z.string().describe('Base64 of an HPKE message to spec.publicKey.') }),
    )
    .optional(),
}) satisfies z.ZodType<PodRequestStatus>;

type Spec = z.output<typeof specSchema>;
export type IdentityRequest = NonNullable<Spec['identity']>;

export type ParsedPodRequest = Pick<Spec, 'token' | 'publicKey' | 'etag'> &
  ({ readonly identity: IdentityRequest } | { readonly sealedSecret: { readonly name: string } });

export function parsePodRequest(input: unknown): ParsedPodRequest | Blocked {
  // Checked first, because the fields of another version would only give misleading problems.
  if (isRecord(input) && typeof input.version === 'number' && input.version !== POD_REQUEST_VERSION) {
    const remedy = "Use the sidecar image of the webhook's release.";
    return refusal('spec.version', `is ${input.version}, and this webhook reads ${POD_REQUEST_VERSION}. ${remedy}`);
  }
  const { spec, problems } = parseSpec(specSchema, input);
  if (!spec) return new Blocked({ problems });
  const { token, publicKey, etag, identity, sealedSecret } = spec;
  if (identity && !sealedSecret) return { token, publicKey, etag, identity };
  if (sealedSecret && !identity) return { token, publicKey, etag, sealedSecret };
  return refusal('spec', 'must have either identity or sealedSecret. Send one request for each.');
}

/**
 * The API server checks this after the mutating webhook, which removes the token. So when that webhook is down, the
 * token goes no further: to no validating webhook, and never to etcd.
 */
const TOKEN_WAS_REMOVED = {
  rule: '!has(self.token)',
  message: 'the mutating webhook of qubessec did not answer. Try again, and if this lasts, run: qubessec check',
};

export function podRequestDefinition(): object {
  const spec = structural(inputSchemaOf(specSchema.describe('What is asked for.')));
  const status = structural(inputSchemaOf(statusSchema.describe('The answer. Only the webhook can set it.')));
  const openAPIV3Schema = {
    type: 'object',
    description:
      "A sidecar's request for an identity or sealed values. It works only as a dry run, and is never stored.",
    properties: { spec: { ...spec, 'x-kubernetes-validations': [TOKEN_WAS_REMOVED] }, status },
  };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${POD_REQUEST_PLURAL}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind: POD_REQUEST_KIND, plural: POD_REQUEST_PLURAL, singular: POD_REQUEST_KIND.toLowerCase() },
      versions: [{ name: 'v1', served: true, storage: true, schema: { openAPIV3Schema } }],
    },
  };
}
