/* The annotation in which `prune` records when it first saw a Secret without its resource. Nothing else records that. */
import { PREFIX } from '../../shared/api/group.ts';
import { hasStatus, parseBody } from '../../shared/kubernetes/api-client.ts';
import { isRecord, nameOf, type KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import type { Orphan } from './orphans.ts';
import { METADATA_ONLY, pathOf } from './requests.ts';

const ORPHANED = `${PREFIX}orphaned`;

/** A copy or a restored backup has another UID, and a resource that has come and gone again has raised the serial. */
function stateOf({ secret, ledger }: Orphan): string {
  return `${secret.metadata.uid ?? ''}/${ledger?.serial ?? ''}`;
}

/** In milliseconds. Undefined unless the Secret has been seen, as it is now, without its resource. */
export function orphanedSince(orphan: Orphan): number | undefined {
  const mark = parseBody(orphan.secret.metadata.annotations?.[ORPHANED] ?? '');
  const since = isRecord(mark) && mark.state === stateOf(orphan) ? Date.parse(String(mark.since)) : NaN;
  return Number.isNaN(since) ? undefined : since;
}

/** False if the user may not. A Secret that has changed or gone meanwhile is left to the next run. */
async function annotate(client: Client, secret: KubeObject, value: string | null): Promise<boolean> {
  const metadata = { resourceVersion: secret.metadata.resourceVersion, annotations: { [ORPHANED]: value } };
  try {
    await client.request('PATCH', pathOf(nameOf(secret)), { metadata }, { headers: METADATA_ONLY });
  } catch (error) {
    if (hasStatus(error, 403)) return false;
    if (!hasStatus(error, 404, 409)) throw error;
  }
  return true;
}

export function markOrphaned(client: Client, orphan: Orphan, now: Date): Promise<boolean> {
  return annotate(client, orphan.secret, JSON.stringify({ since: now.toISOString(), state: stateOf(orphan) }));
}

/** For a Secret that has its resource again. */
export async function unmark(client: Client, secret: KubeObject): Promise<void> {
  if (secret.metadata.annotations?.[ORPHANED] !== undefined) await annotate(client, secret, null);
}
