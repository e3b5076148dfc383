import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { ACTIONS, DEFAULT_KEY_LENGTH } from '../../shared/pod/annotations.ts';
import { annotationField, type KeyRequest } from '../../shared/pod/parse-annotations.ts';
import type { Step } from '../../shared/pod/plan.ts';
import type { PolicySubject } from '../policy/subject.ts';
import { policySubjectOf } from '../resources/spec.ts';
import type { Review } from './context.ts';
import { derivationOf, derives, hasPeers, kdfOf } from './options.ts';
import { describeResource, findCiphertext, keptPublicKeys, lookUp, type ReadyResource } from './references.ts';

/** A key's part of the plan, and what the audit log and the policies need to know of it. */
export interface Planned {
  readonly step: Step;
  readonly algorithm: string;
  readonly resource: ReadyResource;
}

function warnOfCertificate({ field, source }: KeyRequest, { spec, status }: ReadyResource, review: Review): void {
  const warn = (what: string): void => {
    review.warnings.push({ field, message: `${describeResource('QuantumCertificate', source)} ${what}` });
  };
  if (isRecord(spec) && (spec.certType === 'ca' || spec.importFrom !== undefined)) {
    warn('is a CA, so the app gets the key that issues certificates. To serve TLS, name a leaf.');
  }
  if (status.notAfter && new Date(status.notAfter) < review.services.now()) {
    warn(`expired at ${status.notAfter}. Renew it with: qubessec sync`);
  }
}

function stepFor(key: KeyRequest, { status }: ReadyResource, { namespace, services }: Review): Step {
  const { action, folder, source, options } = key;
  const { secretName: secret = '', publicKey = '' } = status;
  const settings = services.sidecar;
  const fileMode = options['file-mode']?.value ?? settings.fileMode;
  const reloadURL = options['reload-url']?.value;
  if (action === 'encapsulate') {
    const publish = options.publish?.value ?? false;
    return { action, folder, fileMode, source, publicKey, derivation: derivationOf(key, settings), publish };
  }
  if (action === 'decapsulate') {
    const most = options['max-peers']?.value ?? settings.maxPeers;
    const peers = options.peers && hasPeers(key) ? { namespaces: options.peers.value, most } : undefined;
    return { action, folder, fileMode, source, secret, derivation: derivationOf(key, settings), peers };
  }
  if (action === 'verify') {
    // The kubelet projects only a Secret of the Pod's own namespace.
    const followed = source.namespace === namespace ? status.secretName : undefined;
    return { action, folder, fileMode, source, publicKey, secret: followed, reloadURL };
  }
  return { action, folder, fileMode, source, secret, reloadURL };
}

/** Finds what a key refers to. Undefined, with problems reported, when something is amiss. */
export async function planKey(key: KeyRequest, review: Review): Promise<Planned | undefined> {
  const { action, field, source, options } = key;
  const { kind, isPrivate } = ACTIONS[action];
  let resource = await lookUp(kind, source, field, review);
  if (resource && isPrivate && !resource.status.secretName) {
    const message = `${describeResource(kind, source)} is only a public key, and to ${action} takes the private one. Name a key pair that was generated or imported here.`;
    review.problems.push({ field, message });
    resource = undefined;
  }
  const opened = options.ciphertext && (await findCiphertext(options.ciphertext, resource, review));
  if (!resource) return undefined;

  if (action === 'certificate') warnOfCertificate(key, resource, review);
  let step = stepFor(key, resource, review);
  if (step.action === 'decapsulate') step = { ...step, ciphertext: opened?.ciphertext };
  if (step.action === 'verify' && (resource.status.revision ?? 1) > 1) {
    step = { ...step, keptKeys: await keptPublicKeys(resource, review) };
  }
  return {
    step,
    algorithm: opened?.algorithm ?? resource.status.algorithm ?? '',
    resource,
  };
}

/** Reading a spec takes the schema library, so it is done once for each version of a certificate, not once a Pod. */
const certificateUsages = new WeakMap<ReadyResource, PolicySubject>();

function usageOfCertificate(certificate: ReadyResource, field: string): PolicySubject {
  const usage = certificateUsages.get(certificate) ?? policySubjectOf(certificate);
  certificateUsages.set(certificate, usage);
  return {
    algorithms: usage.algorithms?.map(({ algorithm }) => ({ field, algorithm })),
    certificateDays: usage.certificateDays && { field, days: usage.certificateDays.days },
    dnsNames: usage.dnsNames?.map(({ name }) => ({ field, name })),
  };
}

/** What one key asks for, in a policy's terms. `planned` is absent when its resource was not found. */
export function policySubjectOfKey(
  key: KeyRequest,
  planned: Pick<Planned, 'algorithm' | 'resource'> | undefined,
  ownNamespace: string,
): PolicySubject {
  const { field, source, options } = key;
  if (planned && key.action === 'certificate') return usageOfCertificate(planned.resource, field);
  const { ciphertext, peers, kdf, 'key-length': length } = options;
  const algorithm = planned && findAlgorithm(planned.algorithm);
  const algorithms = algorithm ? [{ field, algorithm }] : [];
  const otherNamespaces = [
    { field, namespace: source.namespace },
    ...(ciphertext ? [{ field: ciphertext.field, namespace: ciphertext.value.namespace }] : []),
    ...(peers?.value.map((namespace) => ({ field: peers.field, namespace })) ?? []),
  ].filter(({ namespace }) => namespace !== ownNamespace);
  if (!derives(key)) return { algorithms, otherNamespaces };
  return {
    algorithms: [...algorithms, { field: kdf?.field ?? annotationField('kdf'), algorithm: kdfOf(key) }],
    keyLength: { field: length?.field ?? annotationField('key-length'), bytes: length?.value ?? DEFAULT_KEY_LENGTH },
    otherNamespaces,
  };
}
