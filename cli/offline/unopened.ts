/* A repository holds sealed secrets and their key pair's manifest, but not its private key. That is no fault. */
import { readSealedSpec, SEALED_KIND, sealingKeyName } from '../../shared/api/sealed-secret.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import type { OfflineCluster } from './cluster.ts';
import { type InputObject, isRefused } from './input-object.ts';

/**
 * Marks as ready each sealed secret that waits only because its key pair got a throwaway key here, so that the Pods
 * which name it can be checked. Returns those sealed secrets.
 */
export function assumeValuesOpen(inputs: readonly InputObject[], cluster: OfflineCluster): InputObject[] {
  const valid = inputs.filter((input) => input.role === 'data' && !isRefused(input));
  const isSecretGiven = (namespace: string, name: string | undefined): boolean =>
    valid.some(
      ({ object: { kind, metadata } }) =>
        kind === 'Secret' && metadata.namespace === namespace && metadata.name === name,
    );

  return valid.filter((input) => {
    const stored = input.object.kind === SEALED_KIND ? cluster.resource(nameOf(input.object)) : undefined;
    const spec = stored && readSealedSpec(stored);
    if (!spec || stored.status?.status !== 'Pending') return false;
    const keyName = sealingKeyName(nameOf(stored), spec.privateKeyRef);
    const key = cluster.resource(keyName)?.status;
    if (key?.status !== 'Success' || isSecretGiven(keyName.namespace, key.secretName)) return false;
    cluster.put({ ...stored, status: { status: 'Success', algorithm: key.algorithm } });
    // The warning that it is Pending is about no one field.
    input.findings = input.findings.filter(({ field }) => field !== undefined);
    return true;
  });
}
