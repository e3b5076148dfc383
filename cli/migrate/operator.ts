/* What the QubeSec operator stores. */
import { z } from 'zod';
import type { ResourceKind } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { KubeObject, ObjectName } from '../../shared/kubernetes/objects.ts';
import { OPERATOR_GROUP } from '../manifests/object-meta.ts';

/** Go writes an empty string for a field that is not set. */
const text = z
  .string()
  .nullish()
  .transform((value) => value || undefined);
const reference = z.object({ name: z.string(), namespace: text }).optional();

const specSchema = z.object({
  secretName: text,
  outputSecretName: text,
  publicKeyRef: reference,
  privateKeyRef: reference,
  ciphertextRef: reference,
  sharedSecretRef: reference,
  messageRef: reference,
  signatureRef: reference,
  ciphertext: text,
  salt: text,
  info: text,
  messageKey: text,
  signatureKey: text,
  domain: text,
  days: z.int().optional(),
});

const statusSchema = z.object({
  keyPairReference: reference,
  sharedSecretReference: reference,
  derivedKeyReference: reference,
  signatureReference: reference,
  randomNumberReference: reference,
  certificateReference: reference,
  usedSalt: text,
  usedInfo: text,
});

export interface OperatorResource extends ObjectName {
  readonly spec: z.output<typeof specSchema>;
  readonly status: z.output<typeof statusSchema>;
}

const SECRET_SUFFIXES: Partial<Record<string, string>> = {
  QuantumEncapsulateSecret: '-shared-secret',
  QuantumDecapsulateSecret: '-shared-secret',
  QuantumDerivedKey: '-derived-key',
  QuantumSignMessage: '-signature',
} satisfies Partial<Record<ResourceKind, string>>;

export function isOfOperator({ apiVersion }: { apiVersion?: unknown }): boolean {
  return typeof apiVersion === 'string' && apiVersion.startsWith(`${OPERATOR_GROUP}/`);
}

/** Throws the reason why a resource cannot be taken over. */
export function skipResource(reason: string): never {
  throw new QubessecError('not_migrated', reason);
}

export function readOperatorResource({ spec, status }: KubeObject, name: ObjectName): OperatorResource {
  const parsed = z
    .object({ spec: specSchema, status: statusSchema })
    .safeParse({ spec: spec ?? {}, status: status ?? {} });
  const problem = `Its ${parsed.error?.issues[0]?.path.join('.') ?? ''} is not as the operator writes it. Export it again.`;
  return { ...name, ...(parsed.data ?? skipResource(problem)) };
}

export function secretNameOf({ kind, name, spec, status }: OperatorResource): string {
  const { usedSalt, usedInfo, ...references } = status;
  const recorded = Object.values(references).find(Boolean)?.name;
  return recorded ?? spec.secretName ?? spec.outputSecretName ?? name + (SECRET_SUFFIXES[kind] ?? '');
}
