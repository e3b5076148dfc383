import canonicalize from 'canonicalize';
import { LABEL } from '../../shared/api/group.ts';
import type { PodRequestSpec } from '../../shared/api/pod-request.ts';
import { publishedTo } from '../../shared/api/publication.ts';
import { QubessecError } from '../../shared/errors.ts';
import {
  isRecord,
  keyOf,
  type KubeObject,
  nameOf,
  type Secret,
  serviceAccount,
  type User,
} from '../../shared/kubernetes/objects.ts';
import { type Plan, readPlan, type Step } from '../../shared/pod/plan.ts';
import { describeProblem, quote } from '../../shared/problems.ts';
import { podRequest } from '../../sidecar/requests/exchange.ts';
import { runOnce, type OfflineRuntime } from '../../sidecar/run-once.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import { isPod, planTextOf } from '../../webhook/pods/pod.ts';
import { LAST_APPLIED } from '../manifests/object-meta.ts';
import { type OfflineCluster, withAnnotations } from './cluster.ts';
import type { FileMap } from './files.ts';
import { applyResource } from './resources.ts';

export function planOf(pod: KubeObject): Plan {
  return readPlan(isPod(pod) ? planTextOf(pod.spec) : undefined);
}

/** The files of those steps that two plans have in common. */
function filesThatStay(files: FileMap, before: Plan, after: Plan): FileMap {
  const signature = (step: Step, plan: Plan): unknown => canonicalize([step, plan.serviceAccount]);
  const earlier = new Set(before.steps.map((step) => signature(step, before)));
  const folders = after.steps.filter((step) => earlier.has(signature(step, after))).map(({ folder }) => folder);
  return new Map([...files].filter(([path]) => folders.some((folder) => path.startsWith(`${folder}/`))));
}

/**
 * As on a cluster, a Pod whose manifest is unchanged goes on with the plan that it started with. One that has changed,
 * or whose folder is gone, is admitted anew, and keeps only the keys that it still asks for in the same way.
 */
export async function applyPod(pod: KubeObject, cluster: OfflineCluster): Promise<Verdict> {
  const key = keyOf(nameOf(pod));
  const stored = cluster.get(nameOf(pod));
  const files = cluster.state.podFiles.get(key);
  const manifest = canonicalize(pod) ?? '';
  if (files && stored?.metadata.annotations?.[LAST_APPLIED] === manifest) return { problems: [], warnings: [] };

  const verdict = await cluster.review(pod);
  if (verdict.problems.length > 0) return verdict;
  const admitted = cluster.put(withAnnotations(verdict.object, { [LAST_APPLIED]: manifest }));
  if (files && stored) cluster.state.podFiles.set(key, filesThatStay(files, planOf(stored), planOf(admitted)));
  return verdict;
}

/** Creates the record of a ciphertext, or replaces an earlier one by raising its revision. */
async function publish(publication: KubeObject, user: User, cluster: OfflineCluster): Promise<void> {
  const spec = isRecord(publication.spec) ? publication.spec : {};
  const status = cluster.resource(nameOf(publication))?.status;
  if (status?.ciphertext === spec.ciphertext) return;
  const next = { ...publication, spec: { ...spec, revision: (status?.revision ?? 0) + 1 } };
  const { problems } = await applyResource(next, cluster, user);
  if (problems.length === 0) return;
  throw new QubessecError('not_published', `Its ciphertext was refused: ${problems.map(describeProblem).join(' ')}`);
}

async function sendPodRequest(
  spec: PodRequestSpec,
  namespace: string,
  user: User,
  cluster: OfflineCluster,
): Promise<KubeObject> {
  const request = podRequest(namespace, spec, cluster.issueToken(user));
  const { problems, object } = await cluster.review(request, undefined, user, true);
  if (problems.length === 0) return object;
  throw new QubessecError('request_failed', `Its request was refused: ${problems.map(describeProblem).join(' ')}`);
}

function surroundingsOf(pod: KubeObject, cluster: OfflineCluster): OfflineRuntime {
  const { namespace, name } = nameOf(pod);
  const uid = pod.metadata.uid ?? '';
  // What the API server learns from the token that is bound to a Pod.
  const extra = { 'authentication.kubernetes.io/pod-name': [name], 'authentication.kubernetes.io/pod-uid': [uid] };
  const podUser = { ...serviceAccount(namespace, planOf(pod).serviceAccount), extra };
  return {
    pod: { name, uid },
    now: cluster.services.now,
    send: (spec) => sendPodRequest(spec, namespace, podUser, cluster),
    earlier: cluster.state.podFiles.get(keyOf(nameOf(pod))) ?? new Map(),
    secret(secretName) {
      const secret: Secret | undefined = cluster.get({ kind: 'Secret', namespace, name: secretName });
      if (!secret) throw new QubessecError('missing_secret', `The Secret ${quote(secretName)} is missing. Restore it.`);
      return Object.fromEntries(
        Object.entries(secret.data ?? {}).map(([entry, value]) => [entry, Buffer.from(value, 'base64')]),
      );
    },
    publish: (publication, account) => publish(publication, { ...account, extra }, cluster),
    published(from, keyPair) {
      const label = publishedTo(keyPair.namespace, keyPair.name);
      const all = [...cluster.services.cache.resources('QuantumEncapsulateSecret')];
      return all.filter(
        ({ metadata }) => metadata.namespace === from && metadata.labels?.[LABEL.publishedTo] === label,
      );
    },
  };
}

/** Runs a stored Pod's sidecar once. It keeps the keys that it has derived, and refreshes the rest. */
export async function startPod(pod: KubeObject, cluster: OfflineCluster): Promise<void> {
  cluster.state.podFiles.set(keyOf(nameOf(pod)), await runOnce(planOf(pod), surroundingsOf(pod, cluster)));
}

export function followsPeers(pod: KubeObject): boolean {
  return planOf(pod).steps.some((step) => step.action === 'decapsulate' && step.peers !== undefined);
}
