import type { Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { type KubeObject, nameOf } from '../../shared/kubernetes/objects.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import { inDependencyOrder } from '../manifests/order.ts';
import type { OfflineCluster } from './cluster.ts';
import { type InputObject, isRefused, recordVerdict } from './input-object.ts';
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

/** Records a QubessecError against one object, so that the other objects are still applied. */
async function attempt(input: InputObject, field: string, work: () => Promise<void>): Promise<void> {
  try {
    if (!isRefused(input)) await work();
  } catch (error) {
    if (!(error instanceof QubessecError)) throw error;
    recordVerdict(input, { problems: [{ field, message: error.message }], warnings: [] });
  }
}

async function applyInput(input: InputObject, cluster: OfflineCluster): Promise<void> {
  await attempt(input, 'spec', async () => recordVerdict(input, await applyObject(input.object, cluster)));
}

/** Applies everything but Pods, in dependency order, and then retries the resources that are Pending. */
export async function applyData(inputs: readonly InputObject[], cluster: OfflineCluster): Promise<void> {
  const valid = inputs.filter((input) => input.role === 'data' && !isRefused(input));
  const statusOf = ({ object }: InputObject): Status | undefined => cluster.resource(nameOf(object))?.status;
  for (const input of inDependencyOrder(valid, ({ object }) => object)) await applyInput(input, cluster);

  const waiting = valid.filter((input) => !isRefused(input) && statusOf(input)?.status === 'Pending');
  await completeWaiting(cluster);
  for (const input of waiting) {
    const status = statusOf(input);
    if (status?.status === 'Pending') continue;
    // The earlier findings said that it was Pending. Replace them.
    input.findings = [];
    if (status?.status === 'Failed')
      recordVerdict(input, { problems: [{ field: 'spec', message: status.error ?? '' }], warnings: [] });
    else await applyInput(input, cluster);
  }
}

/** Admits the Pods and runs their sidecars. Those with peers run once more, when every ciphertext has been published. */
export async function applyPods(inputs: readonly InputObject[], cluster: OfflineCluster): Promise<void> {
  const pods = inputs.filter(({ role }) => role === 'pod');
  for (const input of pods) await applyInput(input, cluster);
  for (const isFirstPass of [true, false]) {
    for (const input of pods) {
      await attempt(input, 'metadata.annotations', async () => {
        const pod = cluster.get(nameOf(input.object));
        if (pod && (isFirstPass || followsPeers(pod))) await startPod(pod, cluster);
      });
    }
  }
}
