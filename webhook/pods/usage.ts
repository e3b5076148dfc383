import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { DEFAULT_KEY_LENGTH } from '../../shared/pod/annotations.ts';
import { type KeyRequest, annotationField } from '../../shared/pod/request.ts';
import type { Usage } from '../policy/usage.ts';
import { derives, kdfOf } from './options.ts';

/** What one key asks for, in a policy's terms. `algorithmName` is absent when its resource was not found. */
export function usageOfKey(key: KeyRequest, algorithmName: string | undefined, ownNamespace: string): Usage {
  const { field, source, options } = key;
  const { ciphertext, peers, kdf, 'key-length': length } = options;
  const algorithm = algorithmName === undefined ? undefined : findAlgorithm(algorithmName);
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
