// Takes the install away, in part or whole, until the test ends.
import { KIND_NAMES, qualifiedName } from '../../../shared/api/group.ts';
import { RELEASE, SYSTEM_NAMESPACE, afterwards, helm, kubectl, restoreRelease } from '../support/index.ts';

export async function uninstall() {
  afterwards(restoreRelease);
  await helm(['uninstall', RELEASE, `--namespace=${SYSTEM_NAMESPACE}`]);
}

/** Leaves a cluster that has never seen qubessec. */
export async function removeEverything() {
  await uninstall();
  await kubectl(['delete', 'namespace', SYSTEM_NAMESPACE]);
  await kubectl(['delete', 'customresourcedefinitions', ...Object.keys(KIND_NAMES).map(qualifiedName)]);
}
