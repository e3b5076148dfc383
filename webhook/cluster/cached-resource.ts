/*
 * What a replica keeps of a Quantum resource. Every replica holds them all, and a tenant can fill one to etcd's 1.5 MiB
 * with values, labels or owners. So this lists what stays, and none of it can grow that far.
 */
import { ANNOTATION } from '../../shared/api/group.ts';
import { SEALED_KIND, readSealedSpec, sealingKeyName } from '../../shared/api/sealed-secret.ts';
import type { Resource } from '../../shared/api/status.ts';
import { recipientsOfSealed } from '../../shared/crypto/sealed-value.ts';
import { isRecord, keyOf, nameOf } from '../../shared/kubernetes/objects.ts';

const MAX_SPEC_LENGTH = 32 * 1024;
/** More than a key pair has revisions, so a sealed secret that names more can never open. */
const MAX_RECIPIENTS = 128;

/** The key pair that a sealed secret names, and the public keys that its values were sealed for. */
export interface SealedFor {
  readonly keyPair: string;
  readonly recipients: readonly string[];
}

/** Its spec never has `encryptedData` or `secretTemplate`. */
export interface CachedResource extends Resource {
  readonly sealedFor?: SealedFor | undefined;
  /** The spec was too large to keep. Ask the API server for it. */
  readonly lacksSpec?: true;
}

export function readSealedFor(resource: Resource): SealedFor | undefined {
  const spec = resource.kind === SEALED_KIND ? readSealedSpec(resource) : undefined;
  if (!spec) return undefined;
  return {
    keyPair: keyOf(sealingKeyName(nameOf(resource), spec.privateKeyRef)),
    recipients: recipientsOfSealed(spec.encryptedData).slice(0, MAX_RECIPIENTS),
  };
}

export function toCachedResource(resource: Resource): CachedResource {
  const { apiVersion, kind, status } = resource;
  const { name, namespace, uid, annotations } = resource.metadata;
  const unsettled = annotations?.[ANNOTATION.unsettled];
  const { encryptedData, secretTemplate, ...spec } = isRecord(resource.spec) ? resource.spec : {};
  const unused = { certPEM: undefined, publicKeyPEM: undefined, conditions: undefined };
  return {
    apiVersion,
    kind,
    metadata: {
      name,
      namespace,
      uid,
      ...(unsettled !== undefined && { annotations: { [ANNOTATION.unsettled]: unsettled } }),
    },
    ...(JSON.stringify(spec).length <= MAX_SPEC_LENGTH ? { spec } : { lacksSpec: true }),
    status: status && { ...status, ...unused },
    sealedFor: readSealedFor(resource),
  };
}
