import { isDeepStrictEqual } from 'node:util';
import { nameOf, type Secret } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import { ownerOf } from '../../webhook/secrets/ledger.ts';
import { readSecret, type SecretManifest } from '../manifests/secret.ts';
import type { OfflineCluster } from './cluster.ts';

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
