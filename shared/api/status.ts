import { z } from 'zod';
import type { KubeObject, User } from '../kubernetes/objects.ts';

const text = (description: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(description);

const objectName = z.object({
  kind: z.string().describe('Its kind.'),
  namespace: z.string().describe('Its namespace.'),
  name: z.string().describe('Its name.'),
});

export const dependencySchema = objectName.extend({
  field: z.string().describe('The field that names it.'),
  algorithm: text('Its algorithm.'),
  revisionID: text('The revision of it that was used.'),
});

const texts = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).optional().describe(description);

const ancestor = objectName.omit({ kind: true }).extend({
  secretName: z.string().describe('Its Secret.'),
  limits: z
    .object({
      dnsNames: texts('The DNS names allowed.'),
      uris: texts('The URIs allowed.'),
      ipAddresses: texts('The IP ranges allowed.'),
      emailAddresses: texts('The e-mail addresses allowed.'),
      usages: texts('The usages allowed.'),
      maxDuration: text('The longest lifetime allowed.'),
    })
    .optional()
    .describe('Its limits, which hold even if it is deleted.'),
});

const condition = z.object({
  type: z.string().describe('Ready, or Stalled while the resource is Failed.'),
  status: z.string().describe('True or False.'),
  reason: z.string().describe('The same word as status.status.'),
  message: z.string().describe('Why the resource is not ready.'),
  lastTransitionTime: z.string().describe('When the condition last changed.'),
});

/** A key with a role serves one purpose and no other. An ordinary key has none. */
export const roleSchema = z.enum(['sealing', 'identity']);
export type SecretRole = z.infer<typeof roleSchema>;

/** Every field that a status can have. Each kind has the common ones and names the others that it uses. */
export const statusSchema = z.object({
  status: z
    .enum(['Success', 'Pending', 'Failed', 'Valid', 'Invalid'])
    .describe('Success, Pending or Failed. A verification that has run is Valid or Invalid.'),
  error: text('Why the resource is Pending or Failed.'),
  conditions: z.array(condition).optional().describe('Ready and Stalled, for kubectl wait and GitOps tools.'),
  algorithm: text('The standard name of the algorithm in use.'),
  fingerprint: text('Ten hex digits that identify the result, for people to compare.'),
  secretName: text('The Secret that holds the result.'),
  revision: z.int().optional().describe('The revision that this status describes.'),
  revisionID: text('The name of that revision inside the Secret.'),
  author: text('The user who asked for the result. Work that happens later is done with their RBAC permissions.'),
  authorClaims: z
    .object({
      uid: text('Their ID.'),
      groups: z.array(z.string()).optional().describe('Their groups.'),
      extra: z.record(z.string(), z.array(z.string())).optional().describe('What else the authenticator said.'),
    })
    .optional()
    .describe(
      "The author's groups and other claims, kept only while work may yet be done with their RBAC permissions.",
    ),
  waitingFor: z.array(objectName).optional().describe('What a Pending resource needs.'),
  dependsOn: z.array(dependencySchema).optional().describe('The resources that the result was made from.'),

  role: roleSchema.optional().describe('The one purpose of the key, if it is a sealing key or an identity CA.'),

  publicKey: text('The public key, as PEM.'),
  ciphertext: text('The ciphertext, as hex.'),
  recipient: text('The SHA-256, as hex, of the raw public key that the ciphertext was made for.'),
  publisher: z
    .object({
      podName: z.string().describe('Its name.'),
      podUID: z.string().describe('Its UID.'),
    })
    .optional()
    .describe('The Pod that published this ciphertext, as the API server authenticated it.'),
  verified: z.boolean().optional().describe('Whether the signature is valid.'),
  certPEM: text('The certificate, as base64 of PEM.'),
  publicKeyPEM: text('Its public key, as base64 of PEM.'),
  issuer: text('The distinguished name of its issuer.'),
  subject: text('The distinguished name of its subject.'),
  notBefore: text('The start of its validity.'),
  notAfter: text('The end of its validity.'),
  serialNumber: text('Its serial number, as hex.'),
  roots: z
    .array(
      z.object({
        key: z.string().describe("The fingerprint of the root's key, which a renewal does not change."),
        notAfter: z.string().describe('The end of its validity.'),
      }),
    )
    .optional()
    .describe('The roots in ca.crt: that of its own chain, then the previous ones.'),
  issuerAlgorithms: z
    .array(z.string())
    .optional()
    .describe('For policies: the algorithms above an imported CA, or the classical ones above another certificate.'),
  ancestors: z.array(ancestor).optional().describe('For a CA: those above it, as they were when it was issued.'),
});

export type Status = z.infer<typeof statusSchema>;
export type Dependency = z.infer<typeof dependencySchema>;

export const COMMON_STATUS_FIELDS = [
  'status',
  'error',
  'conditions',
  'algorithm',
  'fingerprint',
  'secretName',
  'revision',
  'revisionID',
  'author',
  'authorClaims',
  'waitingFor',
  'dependsOn',
  'role',
] as const satisfies readonly (keyof Status)[];

/** A stored Quantum resource. Its status can be trusted, because only the webhook can set it. */
export interface Resource extends KubeObject {
  status?: Status;
}

/** Whether the resource has its result. An Invalid verification has: its result is "no". */
export function isReady(status: Status | undefined): status is Status {
  return status !== undefined && status.status !== 'Pending' && status.status !== 'Failed';
}

/** The user whose permissions apply to work that is done later. */
export function authorOf({ status }: Resource): User {
  return { ...status?.authorClaims, username: status?.author ?? 'system:anonymous' };
}

/** The value of the renew annotation that renews a certificate before it is due. */
export const FORCE_RENEWAL = 'force';

/** When a certificate has used up two thirds of its life, in milliseconds since the epoch. */
export function renewalTime(notBefore: string, notAfter: string): number {
  const start = Date.parse(notBefore);
  return start + ((Date.parse(notAfter) - start) * 2) / 3;
}

export function isDue({ notBefore, notAfter }: Pick<Status, 'notBefore' | 'notAfter'>, now: Date): boolean {
  return notBefore !== undefined && notAfter !== undefined && now.getTime() >= renewalTime(notBefore, notAfter);
}
