import type { Dependency } from '../../../shared/api/status.ts';
import { readEntries, type Entries } from '../../secrets/entries.ts';
import { isMadeFor, readLedger, revisionByID, type OwnedSecret, type Revision } from '../../secrets/ledger.ts';
import type { Context } from '../context.ts';
import { dependencyOn, describeName, type Found } from './resources.ts';

/** One revision of another resource's result. */
export interface Result {
  readonly entries: Entries;
  readonly dependency: Dependency;
}

export interface Results {
  /** The revision that the resource's status names. For a moment after a rotation that is not the Secret's current one. */
  readonly current: Result;
  /** The kept revisions, the most recent first. */
  readonly earlier: readonly Result[];
}

function resultOf(context: Context, found: Found, owned: OwnedSecret, revision: Revision): Result[] {
  const entries = readEntries(owned, revision);
  const dependency = { ...dependencyOn(found), algorithm: revision.facts.algorithm, revisionID: revision.id };
  return entries ? [{ entries: context.scratch.entries(entries), dependency }] : [];
}

/** Opens the Secret of a resource. The caller has checked the rights to whatever it goes on to use. */
export async function readResults(context: Context, found: Found): Promise<Results | undefined> {
  const { field, name, status } = found;
  const secretName = status.secretName ?? name.name;
  const secret = await context.services.cluster.getSecret(name.namespace, secretName);
  if (!secret) {
    const reason = `${field}: waiting for the Secret of ${describeName(name, context)}, which is missing. Restore it.`;
    context.findings.wait([{ kind: 'Secret', namespace: name.namespace, name: secretName }], reason);
    return undefined;
  }
  const owned = isMadeFor(secret, name) ? readLedger(secret) : undefined;
  const named = owned && revisionByID(owned, status.revisionID);
  const [current] = owned && named ? resultOf(context, found, owned, named) : [];
  if (!owned || !current) {
    const remedy = 'Restore that Secret from a backup, or raise the revision of that resource.';
    context.findings.refuse(field, `the Secret of ${describeName(name, context)} no longer holds its key. ${remedy}`);
    return undefined;
  }
  const kept = owned.ledger.revisions.filter((revision) => revision !== named && !revision.staged);
  return { current, earlier: kept.flatMap((revision) => resultOf(context, found, owned, revision)) };
}
