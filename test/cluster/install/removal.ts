// Takes the install away, in part or whole, until the test ends.
import { RELEASE, SYSTEM_NAMESPACE, afterwards, api, helm, kubectl, restoreRelease } from '../support/index.ts';

export async function uninstall() {
  afterwards(restoreRelease);
  await helm(['uninstall', RELEASE, `--namespace=${SYSTEM_NAMESPACE}`]);
}

/** Leaves a cluster that has never seen qubessec. What to delete is asked of the cluster, so any version can go. */
export async function removeEverything() {
  const installed = await helm(['get', 'manifest', RELEASE, `--namespace=${SYSTEM_NAMESPACE}`]);
  await uninstall();
  // Helm leaves what the chart marks as kept, and with it the CRDs that only an earlier install had.
  await kubectl(['delete', '--ignore-not-found', '--filename=-'], { input: installed });
  for (const { metadata, spec } of await api.list('CustomResourceDefinition', '')) {
    if (spec.group === 'qubessec.io') await kubectl(['delete', 'customresourcedefinition', metadata.name]);
  }
  await kubectl(['delete', 'namespace', SYSTEM_NAMESPACE]);
}
