import { ANNOTATION } from '../../shared/api/group.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import { hasStatus, type Cluster } from '../cluster/port.ts';

/** Sends a stored resource through admission again. If that changes nothing, nothing is written. */
export async function touch(name: ObjectName, cluster: Cluster): Promise<void> {
  try {
    await cluster.annotate(name, { [ANNOTATION.touch]: 'now' });
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
  }
}
