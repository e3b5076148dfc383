import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION, PREFIX } from '../../shared/api/group.ts';
import { nameOf, type KubeObject, type ObjectName, type User, type Secret } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import { syncSecret, touch } from '../../webhook/follow-up/sync-secret.ts';
import { ownerOf } from '../../webhook/secrets/ledger.ts';
import { readSecret, type SecretManifest } from '../manifests/secret.ts';
import type { OfflineCluster } from './cluster.ts';

function keepWebhookKeys(
  stored: Record<string, string> = {},
  given?: Record<string, string>,
): Record<string, string> | undefined {
  const ours = Object.entries(stored).filter(([name]) => name.startsWith(PREFIX));
  return ours.length > 0 ? { ...Object.fromEntries(ours), ...given } : given;
}

/** As with `kubectl apply`, the manifest replaces what an earlier one set, and what the webhook added stays. */
function applyOver(stored: KubeObject, object: KubeObject): KubeObject {
  const { uid, generation, creationTimestamp } = stored.metadata;
  const labels = keepWebhookKeys(stored.metadata.labels, object.metadata.labels);
  const annotations = keepWebhookKeys(stored.metadata.annotations, object.metadata.annotations);
  const metadata = { ...object.metadata, uid, generation, creationTimestamp, labels, annotations };
  return { ...object, metadata, status: stored.status };
}

async function syncSecretIfNeeded(name: ObjectName, cluster: OfflineCluster): Promise<void> {
  if (cluster.get(name)?.metadata.annotations?.[ANNOTATION.unsettled] === undefined) return;
  await syncSecret(name, cluster, cluster.services.now());
}

/** Admits a Quantum resource or a policy, stores it, and does what the webhook does once it is stored. */
export async function applyResource(object: KubeObject, cluster: OfflineCluster, user?: User): Promise<Verdict> {
  const stored = cluster.get(nameOf(object));
  const verdict = await cluster.review(stored ? applyOver(stored, object) : object, stored, user);
  if (verdict.problems.length > 0) return verdict;
  await syncSecretIfNeeded(nameOf(cluster.put(verdict.object)), cluster);
  return verdict;
}

/** Sends every Pending resource through admission again, those of earlier runs too, until none makes progress. */
export async function completeWaiting(cluster: OfflineCluster): Promise<void> {
  const isPending = (name: ObjectName): boolean => cluster.resource(name)?.status?.status === 'Pending';
  let waiting = [...cluster.state.objects.values()].map(nameOf).filter(isPending);
  for (let before = Infinity; waiting.length < before; waiting = waiting.filter(isPending)) {
    before = waiting.length;
    for (const name of waiting) {
      await touch(name, cluster);
      await syncSecretIfNeeded(name, cluster);
    }
  }
}

function* checkUpdate(stored: Secret, secret: Secret): Generator<Problem> {
  if (secret.type !== (stored.type ?? 'Opaque')) {
    yield { field: 'type', message: `cannot change from ${quote(stored.type)}. Give the Secret another name.` };
  }
  if (stored.immutable && !(secret.immutable && isDeepStrictEqual(stored.data, secret.data))) {
    yield { field: 'immutable', message: 'was set, so the Secret cannot change. Give it another name.' };
  }
}

export function applySecret(given: SecretManifest, cluster: OfflineCluster): Problem[] {
  const { secret, problems } = readSecret(given);
  if (problems.length > 0) return problems;
  const stored: Secret | undefined = cluster.get(nameOf(secret));
  const owner = stored && ownerOf(stored);
  if (owner) {
    // Applying a backup again is harmless. Anything else would overwrite a key that may exist nowhere else.
    if (Object.entries(secret.data ?? {}).every(([name, value]) => stored.data?.[name] === value)) return [];
    const message = `would overwrite the result of ${owner.kind} ${quote(owner.name)}. Give the Secret another name.`;
    return [{ field: 'metadata.name', message }];
  }
  if (stored) problems.push(...checkUpdate(stored, secret));
  if (problems.length === 0) cluster.put(secret);
  return problems;
}
