import { ANNOTATION } from '../../shared/api/group.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { hasStatus, type Cluster } from '../cluster/port.ts';

/** The value with which the follow-up reports that it has done its work. */
export const SETTLED_TOUCH = 'settled';

/** Sends a stored resource through admission again. If that changes nothing, nothing is written. */
export async function touch(name: ObjectName, cluster: Cluster, value = 'now'): Promise<void> {
  try {
    await cluster.annotate(name, { [ANNOTATION.touch]: value });
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
  }
}
