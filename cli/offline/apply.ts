import type { Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { type KubeObject, nameOf } from '../../shared/kubernetes/objects.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import type { OfflineCluster } from './cluster.ts';
import { type Entry, isRefused, record } from './entry.ts';
import { applyPod, followsPeers, startPod } from './pods.ts';
import { applyResource, completeWaiting, applySecret } from './resources.ts';

/** Without a name, a second run could not tell that it has made the object already. kubectl apply refuses it too. */
const UNNAMED = { field: 'metadata.name', message: 'is required. generateName works only with "kubectl create".' };

async function applyObject(object: KubeObject, cluster: OfflineCluster): Promise<Verdict> {
  if (object.metadata.generateName && !object.metadata.name) return { problems: [UNNAMED], warnings: [] };
  if (object.kind === 'Secret') return { problems: applySecret(object, cluster), warnings: [] };
  if (object.kind === 'Pod') return applyPod(object, cluster);
  return applyResource(object, cluster);
}

/** A failure that the user can act on concerns one object, so the others go on. */
async function attempt(entry: Entry, field: string, work: () => Promise<void>): Promise<void> {
  try {
    if (!isRefused(entry)) await work();
  } catch (error) {
    if (!(error instanceof QubessecError)) throw error;
    record(entry, { problems: [{ field, message: error.message }], warnings: [] });
  }
}

async function applyEntry(entry: Entry, cluster: OfflineCluster): Promise<void> {
  await attempt(entry, 'spec', async () => record(entry, await applyObject(entry.object, cluster)));
}

/** Applies all that admission may read, whatever its order in the input, and completes what then can be completed. */
export async function applyData(entries: readonly Entry[], cluster: OfflineCluster): Promise<void> {
  const sound = entries.filter((entry) => entry.role === 'data' && !isRefused(entry));
  const statusOf = ({ object }: Entry): Status | undefined => cluster.resource(nameOf(object))?.status;
  for (const entry of inDependencyOrder(sound, ({ object }) => object)) await applyEntry(entry, cluster);

  const waiting = sound.filter((entry) => !isRefused(entry) && statusOf(entry)?.status === 'Pending');
  await completeWaiting(cluster);
  for (const entry of waiting) {
    const status = statusOf(entry);
    if (status?.status === 'Pending') continue;
    // What admission said of the wait is out of date. What it says now is not.
    entry.findings = [];
    if (status?.status === 'Failed')
      record(entry, { problems: [{ field: 'spec', message: status.error ?? '' }], warnings: [] });
    else await applyEntry(entry, cluster);
  }
}

/** Admits the Pods and runs their sidecars. Those with peers run once more, when every ciphertext has been published. */
export async function applyPods(entries: readonly Entry[], cluster: OfflineCluster): Promise<void> {
  const pods = entries.filter(({ role }) => role === 'pod');
  for (const entry of pods) await applyEntry(entry, cluster);
  for (const isFirstRound of [true, false]) {
    for (const entry of pods) {
      await attempt(entry, 'metadata.annotations', async () => {
        const pod = cluster.get(nameOf(entry.object));
        if (pod && (isFirstRound || followsPeers(pod))) await startPod(pod, cluster);
      });
    }
  }
}
