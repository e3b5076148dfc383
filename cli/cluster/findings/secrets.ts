/* Whether a Ready resource's Secret still holds its result. Nothing watches Secrets, so the status cannot say. */
import { SEALED_KIND } from '../../../shared/api/sealed-secret.ts';
import { isReady, type Resource } from '../../../shared/api/status.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { quote } from '../../../shared/problems.ts';
import { isMadeFor, readLedger, revisionByID } from '../../../webhook/secrets/ledger.ts';
import { secretOf } from '../dependencies.ts';
import type { DryRuns } from '../dry-runs.ts';
import { UNREADABLE } from '../reader.ts';
import { isSecretSynced } from '../requests.ts';
import type { Snapshot } from '../snapshot.ts';
import { target } from './wording.ts';

const BEHIND = 'Its Secret has yet to follow a change. Run "qubessec sync".';

/** What the Secret's metadata shows. */
export function ledgerFinding(resource: Resource, snapshot: Snapshot): string | undefined {
  const { status } = resource;
  const name = secretOf(resource);
  const secret = name && snapshot.secret(name);
  if (!name || !isReady(status) || secret === UNREADABLE) return undefined;
  const it = `Its Secret ${quote(name.name)}`;
  if (resource.kind === SEALED_KIND) return secret ? undefined : `${it} is missing. "qubessec sync" creates it again.`;

  const remedy = `or give up that result for a new one with "qubessec rotate ${target(nameOf(resource))}".`;
  if (!secret) return `${it} is missing. Restore it from a backup, ${remedy}`;
  if (!isMadeFor(secret, nameOf(resource))) return `${it} was replaced by another. Restore it from a backup.`;
  const owned = readLedger(secret);
  if (!owned) return `${it} has a ledger that cannot be read. Restore it from a backup, or use a later qubessec.`;
  if (!revisionByID(owned, status.revisionID)) {
    return `${it} lacks revision ${status.revision ?? 1}, which the status names. Restore a backup that has it, ${remedy}`;
  }
  return owned.ledger.current === status.revisionID ? undefined : BEHIND;
}

/**
 * What the webhook makes of the Secret, which it reads whole: `lost` is its reason why the result is not there, and
 * `isBehind` is set if it can put the Secret right.
 */
export async function askAboutSecret(
  resource: Resource,
  dryRuns: DryRuns,
): Promise<{ lost?: string | undefined; isBehind?: boolean }> {
  if (!isReady(resource.status) || !secretOf(resource) || resource.metadata.deletionTimestamp) return {};
  const dryRun = await dryRuns.touch(resource);
  if (dryRun.result !== 'admitted') return {};
  const { status } = dryRun.resource;
  return isReady(status) ? { isBehind: !isSecretSynced(dryRun.resource) } : { lost: dryRun.resource.status?.error };
}

export async function secretFindings(resource: Resource, snapshot: Snapshot, dryRuns?: DryRuns): Promise<string[]> {
  const seen = ledgerFinding(resource, snapshot);
  if (seen !== undefined) return [seen];
  const { lost, isBehind } = dryRuns ? await askAboutSecret(resource, dryRuns) : {};
  if (lost !== undefined) return [`Its Secret does not hold what the status says. ${lost}`];
  return isBehind || (isReady(resource.status) && !isSecretSynced(resource)) ? [BEHIND] : [];
}
