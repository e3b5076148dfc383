import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { DEFAULT_KEY_LENGTH } from '../../shared/pod/annotations.ts';
import { type KeyRequest, annotationField } from '../../shared/pod/request.ts';
import { usageOf } from '../admission/usage.ts';
import type { Usage } from '../policy/usage.ts';
import type { ReadyResource } from './lookup.ts';
import { derives, kdfOf } from './options.ts';
import type { Planned } from './steps.ts';

/** Reading a spec takes the schema library, so it is done once for each version of a certificate, not once a Pod. */
const certificateUsages = new WeakMap<ReadyResource, Usage>();

function usageOfCertificate(certificate: ReadyResource, field: string): Usage {
  const usage = certificateUsages.get(certificate) ?? usageOf(certificate);
  certificateUsages.set(certificate, usage);
  return {
    algorithms: usage.algorithms?.map(({ algorithm }) => ({ field, algorithm })),
    certificateDays: usage.certificateDays && { field, days: usage.certificateDays.days },
    dnsNames: usage.dnsNames?.map(({ name }) => ({ field, name })),
  };
}

/** What one key asks for, in a policy's terms. `planned` is absent when its resource was not found. */
export function usageOfKey(
  key: KeyRequest,
  planned: Pick<Planned, 'algorithm' | 'resource'> | undefined,
  ownNamespace: string,
): Usage {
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
